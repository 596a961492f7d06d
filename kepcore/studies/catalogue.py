"""The studies by name, with their packing classes and the sizes of their presets."""

from typing import NamedTuple

from kepcore.model import InputError, Rules
from kepcore.model.rules import PRESETS, Preset
from kepcore.model.words import listing

CLASSES = PRESETS | {
    "cycles-weight": Preset(
        "Cycles: most weight",
        "Cycles of 2 or 3 pairs with the highest total weight; no chains.",
        Rules(3, 0, criteria=("weight",)),
    )
}
# As in the paper. A solver never uses slack, and the plain model is very slow with a long cap.
LEXIMIN_ONLY = ("include-everyone", "capped-chains")


class About(NamedTuple):
    """A study's question, what it runs, and its sizes by preset."""

    title: str
    question: str
    classes: tuple[str, ...]
    baselines: tuple[str, ...]
    presets: dict[str, dict[str, int]]


_PAPER = {"pools": 25, "pairs": 200, "altruists": 10, "runs": 300}
_QUICK = {"pools": 10, "pairs": 100, "altruists": 5, "runs": 50}
STUDIES = {
    "static": About(
        "Fair lottery against solvers",
        "Over many pools, how much chance does the fair lottery move to the worst off?",
        ("most-transplants",),
        ("implicit", "heuristic"),
        {"quick": _QUICK, "paper": _PAPER},
    ),
    "classes": About(
        "Packing classes",
        "How do the rules on cycles, chains and weights change who has a chance?",
        (
            "swaps",
            "swaps-weight",
            "swaps-then-weight",
            "cycles-only",
            "fewest-3-cycles",
            "include-everyone",
            "most-transplants",
            "capped-chains",
        ),
        ("implicit", "heuristic"),
        {"quick": _QUICK | {"runs": 30}, "paper": _PAPER},
    ),
    "shuffles": About(
        "Two ways to shuffle",
        "Is shuffling the pairs (Relabel) as good as shuffling the model (Heuristic)?",
        ("most-transplants",),
        ("heuristic", "relabel"),
        {"quick": _QUICK, "paper": _PAPER},
    ),
    "dynamic": About(
        "Waiting times",
        "Does a fair lottery in each match run shorten waits over two years?",
        ("swaps-weight", "cycles-weight"),
        ("implicit", "heuristic"),
        {
            "quick": {"batches": 25, "pairs": 40, "altruists": 2, "orderings": 10, "runs": 2},
            "paper": {"batches": 25, "pairs": 200, "altruists": 10, "orderings": 30, "runs": 30},
        },
    ),
}


def class_rules(name: str) -> Rules:
    if name not in CLASSES:
        raise InputError(f"Unknown packing class {name!r}. Use {listing(list(CLASSES), 99, 'or')}.")
    return CLASSES[name].rules
