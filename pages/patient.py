"""Patient: why is this pair's chance what it is, and what would change it?"""

from kepcore.ui.views.patient import render

render()
