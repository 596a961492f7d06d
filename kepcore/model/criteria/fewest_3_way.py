"""The UK scheme's third criterion. A chain counts once, at its second arc."""

from kepcore.model.criterion import Criterion

CRITERION = Criterion(
    name="fewest-3-way",
    title="fewest three-way exchanges",
    about="3-cycles, and chains of two transplants or more.",
    score=lambda x: (x.sizes == 3, x.positions == 2),
    minimise=True,
    needs_chain_limit=True,
)
