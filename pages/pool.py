"""Who is in the pool? Upload, generate, pick an example, edit."""

from kepcore.ui.views.pool.view import render

render()
