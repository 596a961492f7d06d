"""What people decided about a pool. It stays with the pool, and arcs and weights follow from it."""

import math
from collections.abc import Container, Mapping
from dataclasses import dataclass, replace
from typing import Literal, Self

from kepcore.model.errors import InputError
from kepcore.model.frozen import FrozenMap, assign, real
from kepcore.model.words import listing

_CHOICES = {
    "crossmatch": ("virtual", "simulated", "blood-groups"),
    "untyped": ("block", "allow"),
    "antibodies": ("antigen", "allele"),
}


@dataclass(frozen=True, kw_only=True)
class Decisions:
    """
    How a pool's arcs and weights are derived.

    Parameters
    ----------
    crossmatch
        How the arcs came from the people: ``None`` if the source stated them.
    untyped
        Whether a donor may give who is not typed at a locus where the patient has antibodies.
    seed
        Of simulated crossmatches.
    mfi
        The cut-off at or above which a bead counts as an antibody, if one was chosen.
    antibodies
        Whether an antibody to one allele blocks its whole antigen, or that allele's P group.
    overrides
        For a donor's id and a patient's, whether that transplant was ruled in or out by hand.
    withheld
        The arcs that the source stated and the people's details rule out, with their weights.
        One returns when nothing speaks against it any more, as under a higher cut-off.
    points, points_name
        The table of points that the weights follow, if any: each item's points, and its name.
    weights
        The weights set by hand, which take the place of points.
    """

    crossmatch: Literal["virtual", "simulated", "blood-groups"] | None = None
    untyped: Literal["block", "allow"] = "block"
    seed: int = 0
    mfi: float | None = None
    antibodies: Literal["antigen", "allele"] = "antigen"
    overrides: tuple[tuple[str, str, bool], ...] = ()
    withheld: tuple[tuple[str, str, float], ...] = ()
    points: Mapping[str, float] | None = None
    points_name: str = ""
    weights: tuple[tuple[str, str, float], ...] = ()

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            value = getattr(self, name)
            if value not in choices and (name, value) != ("crossmatch", None):
                raise InputError(f"Unknown {name} {value!r}. Use {listing(choices, last='or')}.")
        if self.mfi is not None:
            assign(self, mfi=real("The MFI cut-off", self.mfi))
            if not 0 <= self.mfi < math.inf:
                raise InputError(f"The MFI cut-off is {self.mfi:g}. Use a number of at least 0.")
        for name in ("overrides", "withheld", "weights"):
            assign(self, **{name: tuple(map(tuple, getattr(self, name)))})
        if self.points is not None:
            assign(self, points=FrozenMap(self.points))

    def among(self, donors: Container[str], patients: Container[str]) -> Self:
        """Without what was decided about anyone else, so that no newcomer inherits it by id."""
        return replace(
            self,
            overrides=tuple(r for r in self.overrides if r[0] in donors and r[1] in patients),
            withheld=tuple(r for r in self.withheld if r[0] in donors and r[1] in patients),
            weights=tuple(r for r in self.weights if r[0] in donors and r[1] in patients),
        )
