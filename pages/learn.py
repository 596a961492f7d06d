"""How does it work?"""

from kepcore.ui.views.learn.view import render

render()
