"""What is each pair's chance under these rules and this objective?"""

from kepcore.ui.views.lottery import render

render()
