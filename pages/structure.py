"""Why do some pairs compete?"""

from kepcore.ui.views.structure import render

render()
