"""Why do some pairs compete?"""

from kepcore.ui.views.structure.view import render

render()
