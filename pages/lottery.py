"""What is each pair's chance under these rules and this objective?"""

from kepcore.ui.views.lottery.view import render

render()
