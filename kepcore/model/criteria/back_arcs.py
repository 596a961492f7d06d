"""The UK scheme's fourth criterion: arcs of 3-cycles whose reverse exists."""

from kepcore.model.criterion import Criterion

CRITERION = Criterion(
    name="back-arcs",
    title="most back-arcs",
    about="The fall-back swaps inside 3-cycles.",
    score=lambda x: (x.back_arcs, 0),
)
