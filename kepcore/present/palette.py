"""
One colour for one thing, on every page.

The hues follow Okabe and Ito's set for colour-blind readers, at middle tones that show on both a
light and a dark page.
"""

_BLUE, _SKY, _GREEN = "#1F82C4", "#6BBDEB", "#009E73"
_ORANGE, _VERMILION, _PINK = "#E69F00", "#D55E00", "#CC79A7"
_INDIGO, _SAND, _GREY = "#7A5FD0", "#A68A64", "#8B98A5"

PRIMARY = _BLUE
NEUTRAL = _GREY
HIGHLIGHT = _VERMILION
GAIN, LOSS = _BLUE, _VERMILION
CYCLE, CHAIN, ALTRUIST = _BLUE, _GREEN, _INDIGO

SERIES = (_BLUE, _ORANGE, _GREEN, _PINK, _SKY, _VERMILION, _INDIGO, _SAND)
BLOOD_GROUPS = {"O": _VERMILION, "A": _BLUE, "B": _GREEN, "AB": _ORANGE}
GALLAI = {"D": _ORANGE, "A": _BLUE, "C": _GREEN}
STANDINGS = {"always": _GREEN, "contested": _BLUE, "left-out": _ORANGE, "no-exchange": _GREY}


def algorithm_colour(name: str, otherwise: str = NEUTRAL) -> str:
    """The colour of an objective or a baseline."""
    from kepcore.analysis.compare.algorithms import ALGORITHMS

    return ALGORITHMS[name].colour if name in ALGORITHMS else otherwise


def translucent(colour: str, alpha: float = 0.2) -> str:
    """A ``#RRGGBB`` colour as a see-through fill."""
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{alpha})"
