"""``solve``, and its choice of method."""

from collections.abc import Iterable, Mapping

from kepcore.fairness import combinatorial, ellipsoid
from kepcore.fairness.concave import Concave
from kepcore.fairness.request import Request
from kepcore.fairness.solver import Solver
from kepcore.matching.fair import obstacle
from kepcore.matching.short_chains import augmented_packing
from kepcore.model import Column, Floor, InputError, Lottery, Oracle, Packing, Pool, Rules
from kepcore.model.frozen import Floats
from kepcore.model.words import listing
from kepcore.packing.pricer import Pricer
from kepcore.packing.tiered import NoPackingError, explain_no_packing
from kepcore.runtime.context import OnProgress, OutOfTimeError, RunContext

METHODS = ("auto", "columns", "combinatorial", "ellipsoid")
_MOST_PRICED_BY_MATCHING = 100  # pairs; on more, the built-in oracle is the faster


def solve(
    pool: Pool,
    rules: Rules | None = None,
    objective: str | Concave = "leximin",
    *,
    method: str = "auto",
    epsilon: float | None = None,
    priorities: Mapping[str, float] | None = None,
    floors: Iterable[Floor] = (),
    oracle: Oracle | None = None,
    start: Iterable[Packing] = (),
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> Lottery:
    """
    Find the fairest lottery over the acceptable packings of a pool.

    Parameters
    ----------
    rules
        By default: most transplants, cycles of up to 3 pairs, chains of any length.
    objective
        ``"leximin"``, ``"maximin"``, ``"nash"``, ``"gini"`` or ``"utilitarian"``; or a function
        from a cvxpy vector of chances, and the ids of their pairs, to a concave expression.
    method
        ``"columns"`` works everywhere. ``"combinatorial"`` needs no integer program, and is for
        swaps; ``"auto"`` uses it where it applies. ``"ellipsoid"`` is an approximation for small
        pools, to within ``epsilon``.
    priorities
        By pair, 1 if absent. Leximin evens out chance / priority; Nash weighs each logarithm.
    floors
        The least expected number to be selected from groups of pairs.
    oracle
        Your own routine for one best packing. It then decides what is acceptable, not ``rules``.
    start
        Packings to begin from, such as an earlier lottery's. Any that do not fit are ignored.
    time_limit
        In seconds. When it passes, the lottery so far is returned with the status ``"stopped"``.
    progress
        Called often with a :class:`Progress`, whose ``partial`` builds the lottery so far.

    Raises
    ------
    InputError
        If the options do not go together, or no packing meets the rules.

    Examples
    --------
    >>> pool = Pool.from_arcs("abc", [("a", "b"), ("b", "a"), ("b", "c"), ("c", "b")])
    >>> solve(pool).probabilities
    {'a': 0.5, 'b': 1.0, 'c': 0.5}
    """
    rules = rules or Rules()
    _check_kinds(pool, rules)
    if method not in METHODS:
        raise InputError(f"Unknown method {method!r}. Use {listing(METHODS, last='or')}.")
    request = Request(pool, objective, priorities or {}, tuple(floors))
    if epsilon is not None and method != "ellipsoid":
        raise InputError("Epsilon is for the ellipsoid method alone. Choose it, or drop epsilon.")
    pricer, name = (_ask_in_ids(pool, oracle), "oracle") if oracle else (None, "columns")
    if method == "ellipsoid":
        return ellipsoid.approximate(
            request, rules, epsilon, pricer=pricer, time_limit=time_limit, progress=progress
        )
    hindrance = _not_a_matching(request, rules, oracle)
    if method == "combinatorial" and hindrance:
        raise InputError(
            "The combinatorial method is for swaps and chains of one transplant, with most "
            f"transplants or most weight, but {hindrance}. Use the method auto or columns."
        )
    if method in ("auto", "combinatorial") and not hindrance:
        if combinatorial.is_direct(request, rules):
            return combinatorial.direct_lottery(request, rules, time_limit, progress)
        if method == "combinatorial" or len(pool.pairs) <= _MOST_PRICED_BY_MATCHING:
            pricer, name = combinatorial.MatchingPricer(pool.graph, rules), combinatorial.METHOD
    elif method == "auto" and not oracle and _has_short_chains(pool, rules):
        start = tuple(start) or _head_start(pool, time_limit)
    solver = Solver(
        pool,
        rules,
        pricer=pricer,
        method=name,
        start=start,
        time_limit=time_limit,
        progress=progress,
    )
    try:
        return solver.lottery(objective, priorities=priorities, floors=request.floors)
    except NoPackingError:
        raise explain_no_packing(pool.graph, rules, RunContext()) from None


def _check_kinds(pool: object, rules: object) -> None:
    if not isinstance(pool, Pool):
        raise InputError(f"solve takes a Pool, not {type(pool).__name__}. Use kepcore.read(path).")
    if not isinstance(rules, Rules):
        raise InputError(f"rules must be Rules, not {type(rules).__name__}. See Rules.preset.")


def _not_a_matching(request: Request, rules: Rules, oracle: Oracle | None) -> str | None:
    if oracle:
        return "your own oracle decides what is acceptable"
    if not request.plain:
        return "it takes no priorities, floors or custom objective"
    return obstacle(request.pool.graph, rules)


def _has_short_chains(pool: Pool, rules: Rules) -> bool:
    return (rules.max_cycle, rules.max_chain) == (2, 2) and bool(pool.altruists)


def _head_start(pool: Pool, time_limit: float | None) -> tuple[Packing, ...]:
    """The augmenting search's packing, for the integer program to finish."""
    context = RunContext(time_limit and time_limit / 10)
    try:
        return (pool.graph.packing(augmented_packing(pool.graph, context.check)),)
    except OutOfTimeError:
        return ()


def _ask_in_ids(pool: Pool, oracle: Oracle) -> Pricer:
    def best(prices: Floats) -> Column:
        packing = oracle(dict(zip(pool.graph.pairs, prices.tolist(), strict=True)))
        if not isinstance(packing, Packing):
            raise InputError(f"The oracle returned {type(packing).__name__}. Return a Packing.")
        return pool.graph.column(packing.cycles, packing.chains)

    return Pricer(best, "oracle")
