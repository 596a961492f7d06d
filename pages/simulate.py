"""Simulate: what happens to waiting times over months?"""

from kepcore.ui.views.simulate import render

render()
