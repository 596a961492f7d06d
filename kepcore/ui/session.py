"""One browser's work: its choices, its results and its programmes. No Streamlit here."""

from collections import deque
from dataclasses import dataclass, field, fields, replace
from functools import cache, cached_property
from itertools import count
from typing import Any, NamedTuple, Self, TypeVar
from uuid import uuid4

from kepcore.clinical.policy import Policy
from kepcore.formats import Source
from kepcore.generate.examples import DEFAULT_EXAMPLE, EXAMPLES, example
from kepcore.model import InputError, Lottery, Pool, Problem
from kepcore.model.comparison import Comparison
from kepcore.programme.record import Programme
from kepcore.programme.runs import Run
from kepcore.runtime.scheduler import Job
from kepcore.verification.findings import Verification

T = TypeVar("T")

UNDO_STEPS = 20
CACHED_RESULTS = 12


@dataclass(frozen=True)
class Choices:
    """
    The visitor's pool, as it was read and edited, and their policy.

    ``own_policy`` holds the visitor's policy while the rules of an example stand in for it.
    """

    pool: Pool
    policy: Policy = field(default_factory=Policy)
    own_policy: Policy | None = field(default=None, compare=False)

    @cached_property
    def problem(self) -> Problem:
        """The policy on the pool. Raises ``InputError`` if the policy does not fit the pool."""
        return self.policy.problem(self.pool)

    def on(self, pool: Pool, *, edited: bool) -> Self:
        """These choices on another pool. Whatever names a pair carries over only to an edit."""
        if edited:
            return replace(self, pool=pool, policy=self.policy.naming_only(pool.pairs))
        own = replace(self.own_policy or self.policy, objective=self.policy.objective)
        return type(self)(pool, own.naming_only(()))

    def under(self, policy: Policy) -> Self:
        """This pool under another policy. One that was set aside stays, if rows would be lost."""
        own = self.own_policy
        if own and own.has_rows and not policy.has_rows:
            return replace(self, policy=policy)
        return type(self)(self.pool, policy)


@dataclass
class Results:
    """What has been worked out under one set of choices, for the report and the workspace."""

    choices: Choices
    lottery: Lottery | None = None
    comparison: Comparison | None = None
    # One that came from a file is shown as it is, until the visitor asks for a new one.
    lottery_reopened: bool = False
    comparison_reopened: bool = False
    resumed: Lottery | None = None  # the stopped lottery that the solver was asked to go on from
    so_far_shown: tuple[float, float] = (0.0, 1.0)  # when it was taken, and for how many seconds
    verification: tuple[Lottery, Verification] | None = None

    @property
    def is_reopened(self) -> bool:
        return self.lottery is not None and self.lottery_reopened


class PoolChange(NamedTuple):
    """A change of pool, which can be undone."""

    before: Choices
    after: Choices
    edited: bool

    @property
    def description(self) -> str:
        """What was done, such as "opened Regional pool"."""
        pool = self.after.pool
        if not self.edited:
            return f"opened {pool.name or 'another pool'}"
        news = [note for note in pool.notes if note not in self.before.pool.notes]
        edits = [note for note in news or pool.notes if note.startswith("Edited: ")]
        return edits[-1].removeprefix("Edited: ").rstrip(".") if edits else "edited the pool"


@cache
def first_choices() -> Choices:
    """The example that a first visit shows."""
    return Choices(example(DEFAULT_EXAMPLE), Policy(rules=EXAMPLES[DEFAULT_EXAMPLE].rules))


@dataclass(eq=False)
class Session:
    """
    All that the server holds for one browser. It outlasts a reload, and its tabs share it.

    Parameters
    ----------
    cached
        Results under the choices that were used lately, the latest last.
    programmes, programme_label
        Each programme under its label, and the label of the one on show, if there is one.
    widgets, uploads
        The value of each remembered widget, and the files given to each uploader, by name.
    files
        Anything else that must outlast a restart, in its saved form.
    views
        The state that belongs to one view, by its class.
    jobs
        For each place on a page, its recent calls with their jobs.
    """

    choices: Choices = field(default_factory=first_choices)
    history: deque[PoolChange] = field(default_factory=lambda: deque(maxlen=UNDO_STEPS))
    cached: list[Results] = field(default_factory=list)
    programmes: dict[str, Programme] = field(default_factory=dict)
    programme_label: str = ""
    pair: str | None = None
    sandbox: Pool | None = None
    widgets: dict[str, Any] = field(default_factory=dict)
    uploads: dict[str, tuple[Source, ...]] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    views: dict[type, Any] = field(default_factory=dict)
    jobs: dict[str, deque[tuple[object, Job]]] = field(default_factory=dict)
    _entering: tuple[Choices, Programme, Choices] | None = None
    _shown: object = None
    _revision: str = ""

    def local(self, kind: type[T]) -> T:
        """The one instance of a view's own state, made on first use."""
        if kind not in self.views:
            self.views[kind] = kind()
        instance: T = self.views[kind]
        return instance

    def results(self, choices: Choices | None = None) -> Results:
        """
        The results under some choices, by default the current ones.

        Only a few are held. Solving again could give other plans, so a lottery that came from a
        file or is in use is never the one to go.
        """
        choices = choices or self.choices
        results = next((r for r in reversed(self.cached) if r.choices == choices), Results(choices))
        others = [other for other in self.cached if other is not results]
        spare = [other for other in others if not self._is_in_use(other)]
        dropped = set(map(id, spare[:-CACHED_RESULTS]))
        self.cached = [*(other for other in others if id(other) not in dropped), results]
        return results

    def _is_in_use(self, results: Results) -> bool:
        return results.choices in (self.choices, self.entering) or results.is_reopened

    @property
    def entering(self) -> Choices:
        """
        The choices that every answer is worked out for.

        A centre's export still lists the transplanted. So a new export of the programme on show is
        taken as its next run will take it: without those who are out, and with its history.
        """
        choices, programme = self.choices, self.programme
        if programme is None or any(saved.choices == choices for saved in self.reopened):
            return choices
        known = self._entering
        if known is None or known[0] is not choices or known[1] is not programme:
            pool = _entrants(programme, choices.pool)
            entering = choices if pool is choices.pool else replace(choices, pool=pool)
            known = self._entering = choices, programme, entering
        return known[2]

    @property
    def reopened(self) -> list[Results]:
        """The results whose lottery came from a file."""
        return [results for results in self.cached if results.is_reopened]

    @property
    def has_work(self) -> bool:
        """Whether the visitor has done more than look at the first example."""
        made = [self.programmes, self.sandbox, self.files, self.reopened, *self.uploads.values()]
        return any(made) or self.choices != first_choices()

    @property
    def revision(self) -> str:
        """Changes whenever the choices or the programmes do."""
        shown = self.choices, dict(self.programmes), self.programme_label, dict(self.files)
        if shown != self._shown:
            self._shown, self._revision = shown, uuid4().hex
        return self._revision

    def load(self, choices: Choices, *, edited: bool = False) -> None:
        """Take up choices that come with a pool, in one step that can be undone."""
        if choices.pool != self.choices.pool:
            self.history.append(PoolChange(self.choices, choices, edited))
        self.choices = choices

    def reopen(self, saved: Results) -> None:
        """Take up saved results with their choices. What the file lacks stays as it was."""
        self.load(saved.choices)
        results = self.results()
        if saved.lottery:
            results.lottery = saved.lottery
            results.lottery_reopened = True
        if saved.comparison:
            results.comparison = saved.comparison
            results.comparison_reopened = True

    def undo(self) -> None:
        """Take back the last change of pool. Whatever was chosen since then stays."""
        if not self.history:
            return
        before, after, _ = self.history.pop()
        now = self.choices
        restored = now.on(before.pool, edited=True)
        parts = (part.name for part in fields(Policy) if part.init)
        unchanged = [p for p in parts if getattr(now.policy, p) == getattr(after.policy, p)]
        policy = replace(restored.policy, **{p: getattr(before.policy, p) for p in unchanged})
        own_policy = before.own_policy if "rules" in unchanged else now.own_policy
        self.choices = Choices(before.pool, policy, own_policy)

    @property
    def programme(self) -> Programme | None:
        return self.programmes.get(self.programme_label)

    def record(self, programme: Programme) -> None:
        """Take a further step of the programme on show, or the first step of a new one."""
        shown = self.programme
        if shown is None:
            self.add(programme)
        elif programme.continues(shown):
            self.programmes[self.programme_label] = programme
        else:
            raise InputError("The record has changed in another tab, so nothing was added to it.")
        run = programme.runs[-1] if programme.runs else None
        if run and not (shown and run.intake in (earlier.intake for earlier in shown.runs)):
            self.take_up(programme)

    def add(self, programme: Programme) -> None:
        """Show a programme. Of two copies of one record the longer stays, so no draw is lost."""
        for label, held in self.programmes.items():
            if held.is_rehearsal != programme.is_rehearsal:
                continue
            if programme.continues(held):
                self.programmes[label] = programme
            if self.programmes[label].continues(programme):
                self.programme_label = label
                return
        name = f"Rehearsal of {programme.name}" if programme.is_rehearsal else programme.name
        labels = (name if number == 1 else f"{name} ({number})" for number in count(1))
        self.programme_label = next(label for label in labels if label not in self.programmes)
        self.programmes[self.programme_label] = programme

    def take_up(self, programme: Programme) -> None:
        """Make a programme's policy, and its last run's pool and lottery, those of every page."""
        if not programme.runs:
            self.choices = self.choices.under(programme.policy)
            return
        run = programme.runs[-1]
        self.reopen(Results(Choices(run.intake.pool, run.intake.policy), run.lottery))

    def run_under(self, choices: Choices) -> Run | None:
        """The latest run of the programme on show that has this pool and this policy."""
        runs = reversed(self.programme.runs if self.programme else ())
        return next((r for r in runs if Choices(r.intake.pool, r.intake.policy) == choices), None)


def _entrants(programme: Programme, pool: Pool) -> Pool:
    """A new export as the next run would admit it. Any other pool stays as it is."""
    earlier = [run.intake.pool for run in programme.runs]
    shares_people = any(not set(pool.pairs).isdisjoint(other.pairs) for other in earlier)
    # Made-up pools share ids such as P1 without being the same people.
    if pool.synthetic or pool in earlier or not shares_people:
        return pool
    return programme.ledger.admit(pool)
