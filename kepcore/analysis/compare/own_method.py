"""A user's own method, objective, criterion or plan, and the checks that their plans must pass."""

import importlib.util
import inspect
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, Self, TypeAlias

import cloudpickle
import numpy as np

from kepcore.clinical.points import with_own_weights, with_points
from kepcore.model import Donor, InputError, Lottery, Packing, Patient, Pool, Rules
from kepcore.model.arguments import checked
from kepcore.model.criteria import CRITERIA
from kepcore.model.errors import at
from kepcore.model.tolerances import ACCURACY, TIE
from kepcore.model.words import count, listing
from kepcore.runtime.context import RunContext

Method: TypeAlias = Callable[
    [Pool, Rules, np.random.Generator], Packing | Lottery | Mapping[Packing, float]
]


class OwnMethod(str):
    """
    The name of a user's function, which carries the function wherever a name can go.

    A function of three arguments is a ``Method``. One of two is an objective, as ``solve`` takes.
    """

    function: Callable[..., Any]
    is_objective: bool

    def __new__(cls, function: Callable[..., Any]) -> Self:
        name = getattr(getattr(function, "func", function), "__name__", "")
        name = getattr(function, "__name__", name)
        method = super().__new__(cls, name if name.isidentifier() else "own_method")
        method.function = function
        method.is_objective = not _takes(function, 3)
        if method.is_objective and not _takes(function, 2):
            raise InputError(
                f"The function {method} takes the wrong arguments. A method takes (pool, rules, "
                "rng), and an objective takes (chances, pairs)."
            )
        return method

    def __reduce__(self) -> tuple[Any, ...]:
        # Plain pickle cannot send a notebook's function to a worker.
        return _unpickle, (cloudpickle.dumps(self.function),)

    @classmethod
    def load(cls, address: str) -> Self:
        """The function at ``FILE.py:FUNCTION``. This runs the file."""
        file, _, name = address.rpartition(":")
        spec = importlib.util.spec_from_file_location("own_method", file)
        if not (spec and spec.loader and Path(file).is_file()):
            raise InputError(f"{file}: there is no such Python file. Write FILE.py:FUNCTION.")
        module = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except Exception as error:
            raise InputError(f"{file} raised {type(error).__name__}: {error}") from error
        if not callable(function := getattr(module, name, None)):
            raise InputError(f"{file} has no function {name!r}. Check the name.")
        return cls(function)

    def lottery(self, pool: Pool, rules: Rules, rng: np.random.Generator) -> dict[Packing, float]:
        """One call's answer, checked. A single plan is a lottery of one."""
        with at(f"The method {self}"):
            try:
                answer: object = self.function(pool, rules, rng)
            except Exception as error:
                raise InputError(f"It raised {type(error).__name__}: {error}") from error
            lottery = dict[Packing, float]()
            for packing, share in _shares(answer):
                plan = possible_plan(pool, rules, packing)
                lottery[plan] = lottery.get(plan, 0.0) + share
            return lottery

    def exact(self, pool: Pool, rules: Rules, seed: int) -> dict[Packing, float] | None:
        """Its lottery, if it gives one without using random numbers, and so needs no sampling."""
        rng = np.random.default_rng(seed)
        before = rng.bit_generator.state
        lottery = self.lottery(pool, rules, rng)
        return lottery if len(lottery) > 1 and rng.bit_generator.state == before else None

    def draw(self, pool: Pool, rules: Rules, seed: int) -> Packing:
        rng = np.random.default_rng(seed)
        lottery = self.lottery(pool, rules, rng)
        shares = np.array(list(lottery.values()))
        return list(lottery)[rng.choice(len(shares), p=shares / shares.sum())]


def possible_plan(pool: Pool, rules: Rules, packing: Packing) -> Packing:
    """The plan with its donors named. Raises ``InputError`` if it cannot be carried out."""
    plan = pool.packing(packing.cycles, packing.chains)
    for cycle in plan.cycles:
        if len(cycle) > rules.max_cycle:
            raise InputError(
                f"The cycle of {listing(cycle)} has {len(cycle)} pairs, and the rules allow "
                f"{rules.max_cycle}. Correct the plan or the rules."
            )
    for altruist, *pairs in plan.chains:
        if rules.max_chain is not None and len(pairs) > rules.max_chain:
            raise InputError(
                f"The chain from {altruist} has {count(len(pairs), 'transplant')}, and the rules "
                f"allow {rules.max_chain}. Correct the plan or the rules."
            )
    for group, most in rules.at_most.items():
        if (selected := len(pool.groups.members(group) & plan.pairs)) > most:
            raise InputError(
                f"The plan selects {selected} from {group}, and the cap is {most}. Correct the "
                "plan or the rules."
            )
    named = {p: donor for p, donor in packing.donors.items() if plan.donors.get(p) != donor}
    for patient, donor in named.items():
        usual = plan.donors.get(patient)
        giver = usual and pool.donor(usual).patient
        fellows = [d.id for d in pool.donors_of(giver)] if giver else []
        if donor not in fellows or (donor, patient) not in {arc[:2] for arc in pool.arcs}:
            raise InputError(f"The plan has {donor!r} give to {patient!r}, which is not possible.")
    return Packing(plan.cycles, plan.chains, donors={**plan.donors, **named})


class PlanCheck:
    """Holds plans to the rules' aims. The rules' slack must be a number."""

    def __init__(self, pool: Pool, rules: Rules, context: RunContext) -> None:
        # Here, so that reading a command's options loads no solver.
        from kepcore.packing.plain.highs import TextbookOnHighs
        from kepcore.verification.plans import Compatibilities

        self._pool = pool
        self._rules = rules
        self._arcs = Compatibilities(pool)
        self._model = TextbookOnHighs(pool.graph, rules, context=context)

    def shortfall(self, plan: Packing) -> str | None:
        """The first way in which the rules do not accept a plan, as the rest of a sentence."""
        return next(self._shortfalls(plan), None)

    def _shortfalls(self, plan: Packing) -> Iterator[str]:
        rules = self._rules
        model = self._model
        size = len(plan.pairs)
        if rules.transplants not in (None, size):
            yield f"has {count(size, 'transplant')}, where the rules ask for {rules.transplants}"
        if missing := set(rules.include) - plan.pairs:
            yield f"leaves out {count(len(missing), 'pair')} that the rules include"
        column = self._pool.graph.column(plan.cycles, plan.chains)
        for name in rules.criteria:
            score = self._arcs.weight(plan) if name == "weight" else model.score(name, column)
            if score < model.least(name) - TIE * abs(score):
                sign = -1 if CRITERIA[name].minimise else 1
                yield (
                    f"falls short on {CRITERIA[name].title}: it has {sign * score + 0:.10g}, "
                    f"where {sign * model.optimum(name) + 0:.10g} is possible"
                )
        if rules.maximal_only and self._arcs.addition(plan, rules):
            yield "leaves out a pair who could simply be added"


def _takes(function: Callable[..., Any], arguments: int) -> bool:
    try:
        inspect.signature(function).bind(*range(arguments))
    except (TypeError, ValueError):
        return False
    return True


def _shares(answer: object) -> list[tuple[Packing, float]]:
    if isinstance(answer, Packing):
        return [(answer, 1.0)]
    if isinstance(answer, Lottery):
        answer = zip(answer.packings, answer.packing_probabilities, strict=True)
    elif isinstance(answer, Mapping) and all(isinstance(key, Packing) for key in answer):
        answer = answer.items()
    else:
        raise InputError(
            f"It returned {type(answer).__name__}. Return a Packing, a Lottery, or a dictionary "
            "from packings to their probabilities."
        )
    try:
        shares = [(packing, float(share)) for packing, share in answer]
    except (TypeError, ValueError):
        shares = []
    if not (abs(sum(s for _, s in shares) - 1) <= ACCURACY and min(s for _, s in shares) >= 0):
        raise InputError("Its probabilities must be numbers of at least 0 that add up to 1.")
    return [(packing, share) for packing, share in shares if share]


def _unpickle(data: bytes) -> OwnMethod:
    return OwnMethod(cloudpickle.loads(data))


@checked
def with_weights(pool: Pool, score: Callable[[Donor, Patient], float]) -> Pool:
    """
    The pool with a score of your own as each transplant's weight, for the criterion ``"weight"``.

    The scores are then part of the pool, so lotteries are saved, verified and compared as usual.
    When the pool changes, the function is asked again. A file cannot hold a function, so a saved
    pool that has since changed is not solved by weight until it has been given weights again.

    Parameters
    ----------
    pool
        Its own weights and points are dropped.
    score
        Given the donor and the patient of a possible transplant, what it is worth.

    Returns
    -------
    Pool
        With the same people and possible transplants.

    Raises
    ------
    InputError
        If a score is not a finite number.

    Examples
    --------
    >>> pool = Pool.from_arcs("abc", [("a", "b"), ("b", "a"), ("b", "c"), ("c", "b")])
    >>> favoured = with_weights(pool, lambda donor, patient: 2 if patient.id == "c" else 1)
    >>> solve(favoured, Rules(criteria=("transplants", "weight"))).probabilities["c"]
    1.0
    """
    return with_own_weights(with_points(pool, None), score)
