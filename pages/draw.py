"""Draw: which plan do we carry out, and how can anyone check the draw?"""

from kepcore.ui.views.draw.view import render

render()
