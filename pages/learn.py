"""How does it work?"""

from kepcore.ui.lessons.course import learn

learn()
