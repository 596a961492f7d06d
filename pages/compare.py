"""How does the fair lottery differ from today's solver, other objectives and other rules?"""

from kepcore.ui.views.compare import render

render()
