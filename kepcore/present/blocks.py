"""The contracted graph in layers, its circulation, and the wheel that turns it into a lottery."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import partial

from kepcore.matching.structure import Circulation, Structure
from kepcore.model.table import WHOLE
from kepcore.model.words import count, listing, percent
from kepcore.present import palette, theme
from kepcore.present.network import Point
from kepcore.present.parts import Caption, Figure, Part, Table
from kepcore.present.theme import Plot

MOST_COMPONENTS = 400  # beyond this a drawing shows nothing
MOST_ROWS = 60  # of the wheel
_NAMED = 8  # components, up to which everything is labelled
_MOST_LINKS = 1500
_SOURCE, _PARTNERS, _COMPONENTS, _SINK = 3, 2, 0.6, -0.5  # the layers' heights


def is_drawable(structure: Structure) -> bool:
    """Whether there are blocks, and few enough components to draw."""
    return 0 < len(structure.components) <= MOST_COMPONENTS


def blocks_parts(structure: Structure) -> list[Part]:
    """How the blocks are found, and each one's chance with the reason for it."""
    if not structure.blocks:
        return ["No pairs compete for swaps in this pool, so there are no blocks and one plan."]
    rows = tuple((n, float(b.level), b.describe()) for n, b in enumerate(structure.blocks, 1))
    parts: list[Part] = [
        "Raise everyone's chance together until some group runs out of partners. That group is a "
        "block: fix its chance, set it aside with its partners, and go on.",
        Table({"Block": WHOLE, "Chance": percent, "Why": str}, rows, name="blocks"),
    ]
    if not is_drawable(structure):
        parts.append(Caption(f"More than {MOST_COMPONENTS} odd components are too many to draw."))
    return parts


def circulation_parts(structure: Structure, peeled: int, flow: Circulation) -> list[Part]:
    """The flow that tests one chance, once the first ``peeled`` blocks are set aside."""
    alt = f"The circulation from partners to odd components. {flow.describe()}"
    return [
        flow.describe(),
        Figure("circulation", partial(blocks_figure, structure, peeled, flow), alt),
        Caption(
            "Each odd component is shrunk to one point. A partner can give at most 1, and a "
            "component of s pairs needs sλ − (s − 1), or nothing if that is negative. Blue lines "
            "are the flow. Point at a component or a line for its figure."
        ),
    ]


def wheel_parts(structure: Structure, point: float | None) -> list[Part]:
    """The Birkhoff-von Neumann decomposition, with the point at which the wheel stopped."""
    alt = "Whom each partner swaps with, at each point of the wheel."
    parts: list[Part] = [
        "Each partner's time is shared out on a wheel, so that no two partners want the same "
        "component at once. One spin then picks a whole plan, with exactly the fair chances. "
        f"This wheel holds {count(len(structure.plans), 'plan')} (Birkhoff-von Neumann).",
        Figure("wheel", partial(wheel_figure, structure, point), alt),
    ]
    if len(structure.partners) + sum(len(c) > 1 for c in structure.components) > MOST_ROWS:
        parts.append(Caption(f"Only the first {MOST_ROWS} rows are drawn."))
    return parts


def blocks_figure(
    structure: Structure, peeled: int = 0, circulation: Circulation | None = None
) -> Plot:
    """
    Partners above the odd components that compete for them, block by block.

    The first ``peeled`` blocks are pale. A circulation adds the source, the sink, the flow, each
    component's demand, and the cut.
    """
    place, bands = _places(structure)
    small = len(structure.components) <= _NAMED
    figure = theme.figure(height=480 if circulation else 340)
    width = bands[-1][1] if bands else 1
    for number, (block, (left, right)) in enumerate(zip(structure.blocks, bands, strict=True), 1):
        shade = palette.translucent(palette.NEUTRAL, 0.05 if number <= peeled else 0.14)
        corners = {"x0": left, "x1": right, "y0": _COMPONENTS - 0.45, "y1": _PARTNERS + 0.55}
        figure.add_shape(type="rect", fillcolor=shade, line_width=0, layer="below", **corners)
        share = (right - left) / width
        title = f"Block {number}: {block.level}" if share > 0.25 else str(block.level)
        if share > 0.007 * len(title):
            at = {"x": left, "y": _PARTNERS + 0.55, "xanchor": "left", "yanchor": "top"}
            figure.add_annotation(text=f"<b>{title}</b>", showarrow=False, **at)

    gone = {pair for pair, number in structure.block_number.items() if number <= peeled}
    graph = structure.contracted
    links = [
        (structure.partners[a], structure.components[z][0])
        for a, z in zip(graph.partner.tolist(), graph.component.tolist(), strict=True)
    ]
    links = [link for link in links if gone.isdisjoint(link)]
    if len(links) > 150:  # links between blocks carry nothing in the end
        links = [(a, z) for a, z in links if structure.block_number[a] == structure.block_number[z]]
    grey = palette.translucent(palette.NEUTRAL, 0.7 if len(links) < 100 else 0.25)
    thinned = links[:: len(links) // _MOST_LINKS + 1]
    _add_lines(figure, ((place[a], place[z]) for a, z in thinned), grey, 1)
    if circulation:
        _add_flow(figure, circulation, place, width / 2, small)
    _add_nodes(figure, structure, place, gone, circulation, small)

    layers = {_PARTNERS: "Partners (A)", _COMPONENTS: "Components (D)"}
    layers |= {_SOURCE: "Source", _SINK: "Sink"} if circulation else {}
    low, high = (_SINK - 0.2, _SOURCE + 0.2) if circulation else (0, _PARTNERS + 0.6)
    figure.update_xaxes(visible=False, range=[-0.01 * width, 1.01 * width])
    figure.update_yaxes(tickvals=list(layers), ticktext=list(layers.values()), range=[low, high])
    return figure.update_yaxes(showgrid=False, zeroline=False, fixedrange=True)


def _places(structure: Structure) -> tuple[dict[str, Point], list[Point]]:
    """A point for each partner and for each component's first pair, and each block's extent."""
    place: dict[str, Point] = {}
    bands = []
    left = 0.0
    gap = 0.15 + len(structure.components) / 150
    for block in structure.blocks:
        span = max(
            len(block.components), 1.2 * len(block.partners), 1.5 + len(structure.components) / 40
        )
        firsts = [component[0] for component in block.components]
        for row, height in ((block.partners, _PARTNERS), (firsts, _COMPONENTS)):
            place |= {p: (left + span * (k + 0.5) / len(row), height) for k, p in enumerate(row)}
        bands.append((left, left + span))
        left += span + gap
    return place, bands


def _add_lines(
    figure: Plot, lines: Iterable[tuple[Point, Point]], colour: str, width: float
) -> None:
    points = [point for line in lines for point in (*line, (None, None))]
    x, y = [point[0] for point in points], [point[1] for point in points]
    style = {"color": colour, "width": width}
    figure.add_scatter(x=x, y=y, mode="lines", line=style, hoverinfo="skip", showlegend=False)


def _add_flow(
    figure: Plot, flow: Circulation, place: Mapping[str, Point], middle: float, small: bool
) -> None:
    source = (middle, _SOURCE)
    sink = (middle, _SINK)
    carried: dict[tuple[Point, Point], Fraction] = defaultdict(Fraction)
    for (partner, component), amount in flow.flows.items():
        path = source, place[partner], place[component], sink
        for step in range(3):
            carried[path[step], path[step + 1]] += amount
    by_look = defaultdict(list)
    for line, amount in carried.items():
        by_look[source in line or sink in line, round(amount * 8)].append(line)
    for (outer, eighths), lines in by_look.items():
        colour = palette.translucent(palette.PRIMARY, 0.22 if outer else 0.8)
        _add_lines(figure, lines, colour, 1 + eighths * (0.8 if small else 0.25))
    figure.add_scatter(
        x=[middle, middle],
        y=[_SOURCE, _SINK],
        mode="markers",
        marker={"color": palette.NEUTRAL, "size": 16, "symbol": "diamond"},
        hovertext=["Each partner can give at most 1", "Each component must receive its demand"],
        hoverinfo="text",
        showlegend=False,
    )
    middles = [(place[a], place[z], amount) for (a, z), amount in flow.flows.items()]
    figure.add_scatter(
        x=[0.35 * a[0] + 0.65 * z[0] for a, z, _ in middles],
        y=[0.35 * a[1] + 0.65 * z[1] for a, z, _ in middles],
        text=[f"  {amount}" for _, _, amount in middles],
        mode="text" if small else "markers",
        marker={"opacity": 0},
        textposition="middle right",
        hovertemplate="Flow%{text}<extra></extra>",
        showlegend=False,
    )


def _add_nodes(
    figure: Plot,
    structure: Structure,
    place: Mapping[str, Point],
    gone: set[str],
    flow: Circulation | None,
    small: bool,
) -> None:
    size = 20 if small else max(4, min(14, 580 / len(structure.components)))
    sizes: dict[str, float] = {}
    for letter, groups in (("A", [(a,) for a in structure.partners]), ("D", structure.components)):
        colour = palette.GALLAI[letter]
        names = []
        hovers = []
        for group in groups:
            demand = flow.demands.get(group[0]) if flow else None
            needs = "" if demand is None else f"<br>needs {demand}"
            names.append(
                (theme.label(group[0]) if len(group) == 1 else f"{len(group)} pairs") + needs
            )
            hovers.append(theme.label(listing(group, 8)) + needs)
            sizes[group[0]] = size * (1 if len(group) == 1 else 1.4)
        firsts = [group[0] for group in groups]
        figure.add_scatter(
            x=[place[pair][0] for pair in firsts],
            y=[place[pair][1] for pair in firsts],
            mode="markers+text" if small else "markers",
            text=names,
            textposition="top center" if letter == "A" else "bottom center",
            hovertext=hovers,
            hoverinfo="text",
            marker={
                "color": [palette.translucent(colour, 0.25 if p in gone else 1) for p in firsts],
                "size": [sizes[pair] for pair in firsts],
                "symbol": "square" if letter == "A" else "circle",
                "opacity": 1,
                "line_width": 0,
            },
            showlegend=False,
        )
    if flow and flow.cut_components:
        cut = [*flow.cut_partners, *(component[0] for component in flow.cut_components)]
        figure.add_scatter(
            x=[place[pair][0] for pair in cut],
            y=[place[pair][1] for pair in cut],
            mode="markers",
            marker={
                "symbol": ["square-open" if p in flow.cut_partners else "circle-open" for p in cut],
                "size": [sizes[pair] + (5 if small else 3) for pair in cut],
                "color": palette.GALLAI["C"] if flow.met else palette.HIGHLIGHT,
                "line_width": 2.5 if small else 1.5,
                "opacity": 1,
            },
            name="The cut: nothing to spare" if flow.met else "The cut: more demand than partners",
            hoverinfo="skip",
            showlegend=True,
        )


def wheel_figure(structure: Structure, point: float | None = None) -> Plot:
    """
    The Birkhoff-von Neumann decomposition, with the wheel unrolled: any upright line is one plan.

    A partner's row shows whom it swaps with. The row of a component of several pairs shows which
    of them is left out. Only the first ``MOST_ROWS`` are drawn, and ``point`` is marked.
    """
    home = {pair: group for group in structure.components if len(group) > 1 for pair in group}
    rows: dict[object, str] = {}
    for block in structure.blocks:
        rows |= {partner: f"{theme.label(partner)} swaps with" for partner in block.partners}
        several = (group for group in block.components if len(group) > 1)
        rows |= {g: f"Left out of these {len(g)}" for g in several}
    height = {row: number for number, row in enumerate(list(rows)[:MOST_ROWS])}
    figure = theme.figure(x="The wheel, unrolled", height=120 + 26 * len(height))
    for left_out, colour in ((False, palette.GALLAI["D"]), (True, palette.NEUTRAL)):
        pieces = [
            (height[row], float(start), float(end - start), turn)
            for turn in structure.wheel
            if (row := turn.partner or home.get(turn.pair)) in height
            and (turn.partner is None) == left_out
            # A turn that runs past the end of the wheel goes on from its start.
            for start, end in (
                (turn.start, min(Fraction(1), turn.start + turn.width)),
                (Fraction(0), turn.start + turn.width - 1),
            )
            if end > start
        ]
        figure.add_bar(
            y=[piece[0] for piece in pieces],
            base=[piece[1] for piece in pieces],
            x=[piece[2] for piece in pieces],
            text=[theme.label(piece[3].pair) for piece in pieces],
            hovertext=[f"{theme.label(t.pair)}: {t.width} of the time" for *_, t in pieces],
            hoverinfo="text",
            orientation="h",
            textposition="inside",
            insidetextanchor="middle",
            textangle=0,
            # Opaque, with dark labels: through a pale fill a dark page would hide them.
            marker={"color": colour, "line": {"color": "white", "width": 1}},
            insidetextfont_color="#111",
            showlegend=False,
        )
    if point is not None:
        figure.add_vline(point, line={"color": palette.PRIMARY, "width": 3})
    figure.update_layout(barmode="overlay", uniformtext={"minsize": 10, "mode": "hide"})
    figure.update_xaxes(range=[0, 1], tickformat=".0%")
    titles = [rows[row] for row in height]
    return figure.update_yaxes(
        tickvals=list(height.values()), ticktext=titles, autorange="reversed", showgrid=False
    )
