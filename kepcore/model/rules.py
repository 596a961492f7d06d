"""The rules that say which packings are acceptable."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import pairwise
from typing import Literal, Self

from kepcore.model.criteria import CRITERIA
from kepcore.model.errors import InputError, require_whole
from kepcore.model.frozen import FrozenMap, assign, real, several
from kepcore.model.groups import clauses, nameless
from kepcore.model.words import count, listing, natural_order

# Positive crossmatches by cPRA (Ashlagi et al. 2011), plus 0.08 for other causes (Dickerson,
# Procaccia and Sandholm 2019). These are simulation assumptions, not measurements.
FAILURE_RATES = ((0.0, 0.13), (25.0, 0.28), (50.0, 0.43), (75.0, 0.58))


@dataclass(frozen=True)
class Rules:
    """
    The limits on cycles, chains and groups, then any exact count, then the criteria in order.

    Parameters
    ----------
    max_cycle
        The most pairs in a cycle.
    max_chain
        The most arcs in a chain: 0 for no chains, ``None`` for no limit.
    criteria
        Names such as ``"transplants"`` and ``"weight"``. Each keeps only the best of the packings
        that the one before it left.
    slack
        How many transplants fewer than the most are acceptable. ``"auto"`` is the least slack that
        gives a chance to every pair that is in some exchange.
    transplants
        Keep only packings with exactly this many transplants.
    weight_tolerance
        How far below the most weight is acceptable, in percent.
    failure_rates
        Rows of (lowest cPRA of a band, chance that a planned transplant fails), for what goes
        ahead and for ``expected-transplants``. A failure cancels a cycle, or the rest of a chain.
    include
        Pairs that every packing must select. The criteria then choose among those packings.
    own_donors
        Whether a compatible pair may take its own donor's kidney, as a cycle of one.
    at_most
        Caps: for a group such as ``"hospital=North"``, the most of its pairs in any packing.

    Raises
    ------
    InputError
        If a value is of the wrong type or out of range, or the options do not go together.

    Examples
    --------
    >>> Rules(max_cycle=2, max_chain=0, slack=1).describe()
    'Most transplants (or up to 1 fewer); swaps; no chains'
    """

    max_cycle: int = 3
    max_chain: int | None = None
    _: KW_ONLY
    criteria: tuple[str, ...] = ("transplants",)
    slack: int | Literal["auto"] = 0
    transplants: int | None = None
    weight_tolerance: float = 0.0
    failure_rates: tuple[tuple[float, float], ...] = FAILURE_RATES
    include: tuple[str, ...] = ()
    own_donors: bool = False
    at_most: Mapping[str, int] = field(default_factory=FrozenMap)

    def __post_init__(self) -> None:
        criteria = (
            several(self.criteria) if isinstance(self.criteria, Iterable) else (self.criteria,)
        )
        try:
            rates = tuple((float(cpra), float(rate)) for cpra, rate in self.failure_rates)
        except (TypeError, ValueError):
            raise InputError("Failure rates must be rows of two numbers: cPRA, rate.") from None
        assign(self, criteria=criteria, failure_rates=rates)
        assign(self, max_cycle=require_whole("The longest cycle", self.max_cycle, 2))
        if self.max_chain is not None:
            assign(self, max_chain=require_whole("The longest chain", self.max_chain, 0))
        if self.transplants is not None:
            assign(
                self, transplants=require_whole("The number of transplants", self.transplants, 0)
            )
        if self.slack != "auto":
            assign(self, slack=require_whole("The slack", self.slack, 0))
        include = several(self.include)
        if not all(isinstance(pair, str) for pair in include):
            raise InputError(f"The pairs to include must be ids, as text, not {self.include!r}.")
        if not isinstance(self.own_donors, bool):
            raise InputError(f"own_donors must be True or False, not {self.own_donors!r}.")
        assign(self, include=tuple(sorted(set(include), key=natural_order)))
        self._check_caps()
        self._check_criteria()
        self._check_relaxation()
        self._check_failure_rates()

    @classmethod
    def preset(cls, name: str) -> Self:
        """The rules of a named packing class, to use as they are or with ``replace``."""
        if not isinstance(name, str) or name not in PRESETS:
            raise InputError(f"Unknown preset {name!r}. Use {listing(list(PRESETS), 99, 'or')}.")
        return cls(**vars(PRESETS[name].rules))

    def in_class(self, name: str) -> Self:
        """A named packing class, with what these rules say of the programme's own people."""
        return replace(
            self.preset(name),
            failure_rates=self.failure_rates,
            include=self.include,
            own_donors=self.own_donors,
            at_most=self.at_most,
        )

    @property
    def limits(self) -> "Rules":
        """Most transplants from the same cycles, chains and caps, with nothing else asked."""
        return Rules(
            self.max_cycle, self.max_chain, own_donors=self.own_donors, at_most=self.at_most
        )

    @property
    def maximal_only(self) -> bool:
        """Whether a packing counts only if no exchange can be added and no chain extended."""
        return self.slack != 0 or (not self.criteria and self.transplants is None)

    @property
    def takes_slack(self) -> bool:
        """Whether ``slack`` may be set: transplants come last, and there is no exact count."""
        return self.criteria[-1:] == ("transplants",) and self.transplants is None

    @property
    def takes_tolerance(self) -> bool:
        """Whether ``weight_tolerance`` may be set: weight comes last."""
        return self.criteria[-1:] == ("weight",)

    def describe(self) -> str:
        """The rules in one plain line, which names nobody."""
        cycles = "swaps" if self.max_cycle == 2 else f"cycles of up to {self.max_cycle} pairs"
        if self.max_chain is None:
            chains = "chains of any length"
        elif self.max_chain:
            chains = f"chains of up to {count(self.max_chain, 'transplant')}"
        else:
            chains = "no chains"
        aims = [CRITERIA[criterion].title for criterion in self.criteria]
        if self.slack == "auto":
            aims[-1] += " (less the fewest needed to include everyone)"
        elif self.slack:
            aims[-1] += f" (or up to {self.slack} fewer)"
        elif self.weight_tolerance:
            aims[-1] += f" (within {self.weight_tolerance:g}%)"
        if self.transplants is not None:
            aims.insert(0, f"exactly {count(self.transplants, 'transplant')}")
        aim = ", then ".join(aims) or "every plan that cannot be added to"
        parts = [aim[0].upper() + aim[1:], cycles, chains]
        if self.own_donors:
            parts.append("compatible pairs may use their own donor")
        if self.include:
            parts.append(f"{count(len(self.include), 'pair')} must be selected")
        for group, most in self.at_most.items():
            parts.append(f"at most {most} from {nameless(group)}")
        return "; ".join(parts)

    def _check_caps(self) -> None:
        given = self.at_most
        if not isinstance(given, Mapping) or not all(isinstance(group, str) for group in given):
            raise InputError("Write the caps as groups with numbers: {'hospital=North': 4}.")
        caps = {}
        for group, most in given.items():
            clauses(group)
            caps[group] = require_whole(f"The cap on {group}", most, 0, 10**6)
        assign(self, at_most=FrozenMap(sorted(caps.items())))

    def _check_criteria(self) -> None:
        for criterion in self.criteria:
            if not isinstance(criterion, str) or criterion not in CRITERIA:
                known = listing(list(CRITERIA), 99, "or")
                raise InputError(f"Unknown criterion {criterion!r}. Use {known}.")
            if self.criteria.count(criterion) > 1:
                raise InputError(f"The criterion {criterion!r} is listed twice. Keep one.")
            if CRITERIA[criterion].needs_chain_limit and self.max_chain is None:
                raise InputError(
                    f"The criterion {criterion!r} needs a limit on chains. "
                    "Set the longest chain, for example to 3, or to 0 for no chains."
                )

    def _check_relaxation(self) -> None:
        assign(self, weight_tolerance=real("The weight tolerance", self.weight_tolerance))
        if not 0 <= self.weight_tolerance <= 100:
            raise InputError(f"The weight tolerance is {self.weight_tolerance:g}%. Use 0 to 100.")
        if self.slack and self.transplants is not None:
            raise InputError(
                "An exact number of transplants leaves no slack. Use one or the other."
            )
        relaxed = (
            ("slack", self.slack, "transplants"),
            ("tolerance", self.weight_tolerance, "weight"),
        )
        for option, amount, criterion in relaxed:
            if amount and self.criteria[-1:] != (criterion,):
                raise InputError(
                    f"A {option} relaxes the criterion {criterion!r}, and only the last criterion "
                    f"can be relaxed. Put {criterion!r} last, or set the {option} to 0."
                )

    def _check_failure_rates(self) -> None:
        starts = [cpra for cpra, _ in self.failure_rates]
        ordered = starts[:1] == [0] and all(low < high <= 100 for low, high in pairwise(starts))
        if not ordered or not all(0 <= rate < 1 for _, rate in self.failure_rates):
            raise InputError(
                "Failure rates need cPRA bands that start at 0 and rise to at most 100, "
                "each with a rate of at least 0 and below 1."
            )


@dataclass(frozen=True)
class Preset:
    """A named packing class, with one line that explains it."""

    title: str
    about: str
    rules: Rules


PRESETS = {
    "most-transplants": Preset(
        "Most transplants", "Cycles of up to 3 pairs and chains of any length.", Rules()
    ),
    "capped-chains": Preset(
        "Capped chains", "Most transplants, with no chain longer than 10.", Rules(3, 10)
    ),
    "cycles-only": Preset(
        "Cycles only", "Most transplants from cycles of 2 or 3 pairs; no chains.", Rules(3, 0)
    ),
    "fewest-3-cycles": Preset(
        "Fewest 3-cycles",
        "Most transplants from cycles, then as few three-way exchanges as possible.",
        Rules(3, 0, criteria=("transplants", "fewest-3-cycles")),
    ),
    "include-everyone": Preset(
        "Cycles: include everyone",
        "Gives up the fewest transplants (δ*) that leave every pair in some cycle a chance.",
        Rules(3, 0, slack="auto"),
    ),
    "swaps": Preset(
        "Swaps: most transplants", "Two-way exchanges only: a maximum matching.", Rules(2, 0)
    ),
    "swaps-weight": Preset(
        "Swaps: most points",
        "Two-way exchanges with the most points, however many.",
        Rules(2, 0, criteria=("weight",)),
    ),
    "swaps-then-weight": Preset(
        "Swaps: most transplants, then points",
        "The most points among the largest sets of two-way exchanges.",
        Rules(2, 0, criteria=("transplants", "weight")),
    ),
    "swaps-exact": Preset(
        "Swaps: most points at an exact size",
        "The two-way exchanges with the most points, at the number of transplants you set.",
        Rules(2, 0, criteria=("weight",), transplants=2),
    ),
    "most-weight": Preset(
        "Most points",
        "The most points from cycles and chains. Fine points leave one best plan, "
        "so allow a tolerance.",
        Rules(criteria=("weight",)),
    ),
    "maximal": Preset(
        "Every maximal plan",
        "Any set of cycles to which none can be added, even if another has more transplants.",
        Rules(3, 0, criteria=()),
    ),
    "uk": Preset(
        "UK-style hierarchy",
        "The UK sharing scheme's five criteria in order; the lottery breaks the ties that remain.",
        Rules(
            3,
            2,
            criteria=("effective-2-way", "transplants", "fewest-3-way", "uk-back-arcs", "weight"),
        ),
    ),
    "expected-transplants": Preset(
        "Most expected transplants",
        "Allows for planned transplants that fail, more often at a high cPRA.",
        Rules(3, 3, criteria=("expected-transplants",)),
    ),
}
