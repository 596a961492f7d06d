"""Most weight. An arc's weight includes its patient's."""

from kepcore.model.criterion import Criterion

CRITERION = Criterion(
    name="weight",
    title="most weight",
    about="The total of the scores that the pool gives to transplants and patients.",
    score=lambda x: x.weights,
)
