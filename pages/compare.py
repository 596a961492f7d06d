"""How does the fair lottery differ from today's solver, other objectives and other rules?"""

from kepcore.ui.views.compare.view import render

render()
