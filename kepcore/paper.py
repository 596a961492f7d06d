"""The paper's algorithms as printed, the pools on which they fail, and its hardness gadgets."""

from kepcore.generate.gadgets import (
    WITH_COVER,
    WITHOUT_COVER,
    costly_pair,
    printed_gadget,
    three_dimensional,
)
from kepcore.teaching.printed import (
    COUNTEREXAMPLES,
    printed_deficiency,
    printed_level,
    printed_sampler,
    printed_weighted,
)

__all__ = [
    "COUNTEREXAMPLES",
    "WITHOUT_COVER",
    "WITH_COVER",
    "costly_pair",
    "printed_deficiency",
    "printed_gadget",
    "printed_level",
    "printed_sampler",
    "printed_weighted",
    "three_dimensional",
]
