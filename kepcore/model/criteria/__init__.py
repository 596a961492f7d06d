"""The list of criteria. ``Rules``, the oracle, the command line and the dashboard all read it."""

from importlib import import_module

from kepcore.model.criterion import Criterion

_MODULES = [
    "transplants",
    "weight",
    "fewest_3_cycles",
    "effective_2_way",
    "fewest_3_way",
    "back_arcs",
    "expected_transplants",
]
_ALL = [import_module(f"{__name__}.{module}").CRITERION for module in _MODULES]
CRITERIA: dict[str, Criterion] = {criterion.name: criterion for criterion in _ALL}
