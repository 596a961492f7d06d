"""What people decided about a pool. It stays with the pool, and arcs and weights follow from it."""

from dataclasses import dataclass
from typing import Literal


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
        The cut-off at or above which a bead counts as an antibody.
    antibodies
        Whether an antibody to one allele blocks its whole antigen, or that allele's P group.
    overrides
        For a donor's id and a patient's, whether that transplant was ruled in or out by hand.
    """

    crossmatch: Literal["virtual", "simulated", "blood-groups"] | None = None
    untyped: Literal["block", "allow"] = "block"
    seed: int = 0
    mfi: float | None = None
    antibodies: Literal["antigen", "allele"] = "antigen"
    overrides: tuple[tuple[str, str, bool], ...] = ()
