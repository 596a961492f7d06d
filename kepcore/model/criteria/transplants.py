"""Most transplants. Altruists do not count."""

from kepcore.model.criterion import Criterion

CRITERION = Criterion(
    name="transplants",
    title="most transplants",
    about="The number of pairs selected.",
    score=lambda x: (x.sizes, 1),
)
