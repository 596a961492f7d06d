"""A pool over time: how long its pairs wait under each algorithm."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import cycle, product

import numpy as np

from kepcore import views
from kepcore.analysis.compare.baselines import BASELINES
from kepcore.analysis.estimates import Estimate
from kepcore.model.table import AVERAGE, FINE, WHOLE, Cell, Write
from kepcore.model.tolerances import NOISE
from kepcore.model.words import count, listing, percent
from kepcore.present import palette
from kepcore.present.notebook import Frame, View, data_frame
from kepcore.present.parts import (
    Caption,
    Figure,
    Heading,
    Lead,
    Part,
    Section,
    Source,
    Table,
    caveats,
)
from kepcore.present.theme import Plot, chance_axis, figure, label
from kepcore.studies.arrivals import EVERYONE, TRAITS
from kepcore.studies.history import Fate
from kepcore.studies.simulation import SimulationResult
from kepcore.studies.waits import CONVENTION, MEASURES, Histories, known

_WAIT = "Months in the pool, the first included"
# The algorithms' lines often coincide, so they differ in pattern as well as in colour.
_PATTERNS = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")


def answer(result: SimulationResult, *, months: bool = False) -> list[Part]:
    """A simulation in full. ``months`` adds the long table of the numbers behind its figures."""
    lead, *rest = waits_of(result).parts(months=months)
    simulation = result.simulation
    source = Source([simulation.describe(), f"Seed {simulation.seed}."])
    return [lead, source, *rest, *caveats(result.caveats)]


def waits_of(result: SimulationResult) -> "Waits":
    return Waits(result.histories, result.simulation.titles)


def simulation_report(result: SimulationResult) -> str:
    """A simulation as one page that needs no network."""
    from kepcore.present.html import dated, document

    return document("A pool over time", dated(), [Section("", answer(result))])


@views.register
def _view(result: SimulationResult) -> View:
    histories = result.histories

    def data() -> Frame:
        keys = histories.measures
        rows = [
            (name, *(histories.average(name, key) for key in keys)) for name in histories.algorithms
        ]
        return data_frame(rows, ["algorithm", *keys], index="algorithm")

    summary = f"{listing(histories.algorithms)}, {count(histories.orderings, 'ordering')}"
    return View(summary, answer(result), data)


@dataclass(frozen=True)
class Waits:
    """Some histories with the title of each algorithm. ``stem`` starts the name of each file."""

    histories: Histories
    titles: Mapping[str, str]
    stem: str = ""

    def parts(self, *, months: bool = False) -> list[Part]:
        """The answer, the paper's table and histogram, and those whom the paper leaves out."""
        parts: list[Part] = [
            self.lead(),
            self._figure("unmatched", "Waits of everyone", self.unmatched_figure),
            self.summary_table(),
            Caption(
                f"{CONVENTION} As in the paper, waits are those of the matched; the mean stay also "
                "counts everyone else, up to the end. Each figure is a mean over the histories."
            ),
        ]
        if len(self.titles) > 1:
            title = f"Paired differences from {self._in_prose(self.histories.algorithms[0])}"
            picture = self._figure("differences", title, self._differences_figure)
            parts += [Heading(title), picture, self._differences_table(), Caption(self._basis())]
        parts += [
            Heading("Month by month"),
            self._figure("histogram", "Waits of the matched", self._histogram_figure),
            self._figure("size", "The pool's size", self._size_figure),
        ]
        if months:
            parts.append(self._months_table())
        parts += [Heading("Group by group"), self._groups_table()]
        for trait, groups in TRAITS.items():
            if set(groups[:-1]).intersection(self.histories.groups):  # the last is "unknown"
                name = f"unmatched-{trait.split()[0].lower()}"
                title = f"By {trait.replace('Blood', 'blood')}"
                parts.append(self._figure(name, title, partial(self.unmatched_figure, trait)))
        return parts

    def lead(self) -> Lead:
        """The fair lottery's mean wait beside the first algorithm's, and who is left waiting."""
        histories = self.histories
        first, *others = histories.algorithms
        name = "leximin" if "leximin" in others else histories.algorithms[-1]
        title = self._in_prose(name)
        pairs = round(histories.counts(name).sum())
        waiting = histories.average(name, "waiting")
        detail = (
            f"Under {title}, {histories.average(name, 'matched'):,.1f} of {count(pairs, 'pair')} "
            f"are matched on average, and {waiting:,.1f} ({percent(waiting / pairs)}) still wait "
            "at the end."
        )
        mean = histories.average(name, "mean")
        if math.isnan(mean):
            return Lead("Nobody is matched under these rules.", detail)
        lead = f"Matched pairs wait {mean:.2f} months on average under {title}"
        if name == first:
            return Lead(f"{lead}{histories.estimate(name, 'mean').interval()}.", detail)

        other = self._in_prose(first)
        theirs = histories.average(first, "mean")
        gap = histories.difference(name, "mean")
        if math.isnan(theirs):
            return Lead(f"{lead}. Nobody is matched under {other}.", detail)
        if gap.clear and round(gap.mean, 2):
            # The matched can wait less merely because those who waited longest go unmatched.
            detail += (
                f" Counting them too, the mean stay is {histories.average(name, 'mean_all'):.2f} "
                f"months against {histories.average(first, 'mean_all'):.2f}."
            )
            way = "less" if gap.mean < 0 else "more"
            size = Estimate(abs(gap.mean), *sorted([abs(gap.low), abs(gap.high)]))
            return Lead(
                f"{lead}, {size.mean:.2f} {way} than under {other}{size.interval()}.", detail
            )
        doubt = ", in a single history" if math.isnan(gap.low) else ": no clear difference"
        write = "{:+.3f}" if gap.high - gap.low < 0.02 else "{:+.2f}"
        return Lead(
            f"{lead}, and {theirs:.2f} under {other}{doubt}{gap.interval(write.format)}.", detail
        )

    def summary_table(self) -> Table:
        """The paper's table, and those whom it leaves out."""
        keys = self.histories.measures
        columns = dict.fromkeys((MEASURES[key] for key in keys), AVERAGE)
        rows = (
            (title, *(known(self.histories.average(name, key)) for key in keys))
            for name, title in self.titles.items()
        )
        return Table({"Method": str, **columns}, tuple(rows), name=f"{self.stem}waits")

    def unmatched_figure(self, trait: str | None = None) -> Plot:
        """Kaplan-Meier curves of all pairs, or of each group of one of ``TRAITS``."""
        histories = self.histories
        chart = figure(_WAIT, "Still unmatched (Kaplan–Meier)", 400 if trait else 360)
        groups = [g for g in TRAITS[trait] if g in histories.groups] if trait else [EVERYONE]
        for group, (name, pattern) in product(groups, self._patterns().items()):
            title = label(self.titles[name])
            colour = _group_colour(trait, group) if trait else palette.algorithm_colour(name)
            chart.add_scatter(
                y=histories.unmatched(name, group),
                name=group if trait else title,
                legendgroup=group if trait else name,
                showlegend=not trait or name == histories.algorithms[-1],
                mode="lines",
                line={"color": colour, "dash": pattern, "shape": "hv"},
                hovertemplate=f"%{{y:.1%}}, {title}" if trait else "%{y:.1%}",
            )
        if trait and len(self.titles) > 1:
            for name, pattern in self._patterns().items():  # a key to the patterns
                line = {"color": palette.NEUTRAL, "dash": pattern}
                chart.add_scatter(
                    x=[None], y=[None], name=label(self.titles[name]), mode="lines", line=line
                )
        chart.update_layout(legend_traceorder="normal" if trait else "reversed")
        return self._by_month(chart.update_yaxes(**chance_axis()))

    def _figure(self, name: str, title: str, build: Callable[[], Plot]) -> Figure:
        return Figure(f"{self.stem}{name}", build, title)

    def _in_prose(self, algorithm: str) -> str:
        return BASELINES[algorithm].phrase if algorithm in BASELINES else self.titles[algorithm]

    def _basis(self) -> str:
        orderings = self.histories.orderings
        runs = self.histories.runs
        if orderings > 1:
            return f"Intervals are 95%, paired over {orderings} orderings of the same batches."
        if runs > 1:
            return f"Intervals are 95%, over {runs} runs, and hold for this one ordering only."
        return "One history gives no intervals. Use several orderings to tell an effect from luck."

    def _differences_table(self) -> Table:
        histories = self.histories
        numbers = dict.fromkeys(("Difference", "95% from", "95% to"), FINE)
        rows = (
            (self.titles[name], MEASURES[key], *map(known, histories.difference(name, key)))
            for name, key in product(histories.algorithms[1:], histories.measures)
        )
        columns = {"Method": str, "Measure": str, **numbers}
        return Table(columns, tuple(rows), name=f"{self.stem}differences")

    def _groups_table(self) -> Table:
        histories = self.histories

        def rows() -> Iterator[tuple[Cell, ...]]:
            for group, name in product(histories.groups, histories.algorithms):
                counts = histories.counts(name, group)
                half = np.flatnonzero(histories.unmatched(name, group) <= 0.5 + NOISE)
                yield (
                    group,
                    self.titles[name],
                    round(counts.sum()),
                    float(counts[Fate.MATCHED].sum() / counts.sum()),
                    float(counts[Fate.WAITING].sum() / counts.sum()),
                    known(histories.mean_wait(name, group)),
                    str(half[0]) if len(half) else "Not reached",
                )

        columns: dict[str, Write] = {"Group": str, "Method": str, "Pairs": WHOLE}
        columns |= {"Matched": percent, "Still waiting": percent, "Mean wait if matched": AVERAGE}
        columns |= {"Months until half are matched": str}
        return Table(columns, tuple(rows()), name=f"{self.stem}groups")

    def _months_table(self) -> Table:
        histories = self.histories
        rows = []
        for name, group in product(histories.algorithms, histories.groups):
            matched = histories.counts(name, group)[Fate.MATCHED]
            unmatched = histories.unmatched(name, group)[1:]
            sizes = histories.sizes(name) if group == EVERYONE else np.full(len(matched), math.nan)
            for month, values in enumerate(zip(matched, unmatched, sizes, strict=True), 1):
                rows.append((self.titles[name], group, month, *map(known, values)))
        columns: dict[str, Write] = {"Method": str, "Group": str, "Month": WHOLE}
        columns |= {"Matched after this wait": AVERAGE, "Unmatched after this wait": percent}
        columns |= {"Waiting at the end of this month": AVERAGE}
        return Table(columns, tuple(rows), name=f"{self.stem}months")

    def _patterns(self) -> dict[str, str]:
        """The last algorithm, which is usually the fair one, is solid."""
        return dict(zip(reversed(self.histories.algorithms), cycle(_PATTERNS)))

    def _histogram_figure(self) -> Plot:
        chart = figure(_WAIT, "Pairs matched in an average history", 320)
        for name, title in self.titles.items():
            matched = self.histories.counts(name)[Fate.MATCHED]
            chart.add_bar(
                x=np.arange(1, len(matched) + 1),
                y=matched,
                name=label(title),
                marker_color=palette.algorithm_colour(name),
                hovertemplate="%{y:.1f}",
            )
        return self._by_month(chart)

    def _size_figure(self) -> Plot:
        chart = figure("Month", "Pairs waiting", 320)
        for name, pattern in self._patterns().items():
            chart.add_scatter(
                y=np.append(0, self.histories.sizes(name)),
                name=label(self.titles[name]),
                mode="lines",
                line={"color": palette.algorithm_colour(name), "dash": pattern},
                hovertemplate="%{y:,.1f}",
            )
        chart.update_layout(legend_traceorder="reversed").update_yaxes(rangemode="tozero")
        return self._by_month(chart)

    def _differences_figure(self) -> Plot:
        first, *others = self.histories.algorithms
        keys = ("median", "p90", "max", "mean")
        chart = figure(
            f"Months less (−) or more (+)<br>than {label(self._in_prose(first))}", "", 320
        )
        for name in others:
            gaps = [self.histories.difference(name, key) for key in keys]
            chart.add_scatter(
                x=[gap.mean for gap in gaps],
                y=[MEASURES[key] for key in keys],
                error_x={"array": [gap.high - gap.mean for gap in gaps], "width": 4},
                name=label(self.titles[name]),
                mode="markers",
                marker={"color": palette.algorithm_colour(name), "size": 9},
                orientation="h",
                hovertemplate="%{x:+.2f} months",
            )
        chart.add_vline(0, line={"color": palette.NEUTRAL, "width": 1})
        chart.update_layout(scattermode="group", scattergap=0.6, showlegend=True)
        return chart.update_yaxes(autorange="reversed", showgrid=False)

    def _by_month(self, chart: Plot) -> Plot:
        months = len(self.histories.sizes(self.histories.algorithms[0]))
        step = math.ceil(months / 12)
        chart.update_xaxes(dtick=step, tick0=0, unifiedhovertitle_text="Month %{x}")
        return chart.update_layout(hovermode="x unified", showlegend=True)


def _group_colour(trait: str, group: str) -> str:
    if group.endswith("unknown"):
        return palette.NEUTRAL
    own = palette.BLOOD_GROUPS.get(group.rpartition(" ")[2])
    return own or palette.SERIES[(4, 0, 2, 1, 5)[TRAITS[trait].index(group)]]  # cool to warm
