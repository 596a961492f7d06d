"""Study: does it hold over many pools?"""

from kepcore.ui.views.study.view import render

render()
