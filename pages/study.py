"""Study: does it hold over many pools?"""

from kepcore.ui.views.study import render

render()
