"""Graphs with fixed positions, ready for the dashboard's viewer or for a pyvis page."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cache
from importlib.resources import files
from typing import Any, Literal, TypeAlias

import numpy as np

from kepcore.model import Packing, Pool
from kepcore.model.tolerances import NOISE
from kepcore.present import palette
from kepcore.present.theme import Plot, figure, label, shorten

SPACING = 100.0  # between neighbouring nodes
MOST_NAMED = 80  # nodes that can each have a label
_ROLES = {
    "This pair": palette.HIGHLIGHT,
    "In a swap or cycle": palette.CYCLE,
    "In a chain": palette.CHAIN,
    "Altruist": palette.ALTRUIST,
}
Point: TypeAlias = tuple[float, float]
Cluster: TypeAlias = dict[str, Point]
LINE = 12.8  # in units of the usual spacing: as wide as a page can show with labels readable


@dataclass(frozen=True)
class Node:
    """A point of a graph. ``label`` and ``hover`` are shown as plain text."""

    id: str
    label: str
    x: float
    y: float
    _: KW_ONLY
    colour: str = palette.PRIMARY
    shape: Literal["dot", "diamond", "square"] = "dot"
    size: float = 14
    hover: str = ""
    clickable: bool = True


@dataclass(frozen=True)
class Edge:
    """A line between two nodes' ids. One with no colour is background, and fades in a crowd."""

    source: str
    target: str
    _: KW_ONLY
    colour: str | None = None
    width: float = 1
    label: str = ""
    hover: str = ""
    arrow: bool = True
    dashed: bool = False
    curved: bool = False


@dataclass(frozen=True)
class Network:
    """Nodes and edges, with a note if some were left out, and the meaning of each colour."""

    nodes: Sequence[Node]
    edges: Sequence[Edge]
    note: str = ""
    key: Mapping[str, str] = field(default_factory=dict)
    height: int = 480  # pixels, on a page

    def vis_data(self) -> dict[str, list[dict[str, Any]]]:
        """The graph as pyvis gives it to vis-network. A node's id there is its position."""
        from pyvis.network import Network as Drawing

        drawing = Drawing(directed=True)
        for index, node in enumerate(self.nodes):
            place = {"x": float(node.x), "y": float(node.y), "size": float(node.size)}
            hover = {"title": node.hover} if node.hover else {}
            drawing.add_node(index, shape=node.shape, color=node.colour, **place, **hover)
            drawing.get_node(index)["label"] = node.label  # add_node would fill an empty one
        position = {node.id: index for index, node in enumerate(self.nodes)}
        for edge in self.edges:
            options = {
                "color": edge.colour,
                "width": edge.width != 1 and float(edge.width),
                "label": edge.label,
                "title": edge.hover,
                "dashes": edge.dashed,
                "smooth": edge.curved and {"enabled": True, "type": "curvedCW", "roundness": 0.2},
            }
            chosen = {name: value for name, value in options.items() if value}
            ends = position[edge.source], position[edge.target]
            drawing.add_edge(*ends, arrows="to" if edge.arrow else "", **chosen)
        return {"nodes": drawing.nodes, "edges": drawing.edges}


def altruist_key(altruist: str) -> str:
    """An altruist's node id. Their own id may also be a pair's."""
    return f"altruist\0{altruist}"


def layout(ids: Sequence[str], links: Iterable[tuple[str, str]]) -> dict[str, tuple[float, float]]:
    """Positions that put linked nodes near each other and let none overlap; always the same."""
    import networkx as nx

    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(ids)
    graph.add_edges_from(links)
    if len(ids) < 2:
        return dict.fromkeys(ids, (0.0, 0.0))
    if len(ids) <= 30 and nx.is_connected(graph):
        found = nx.kamada_kawai_layout(graph)
        points = _lying_flat(np.array([found[name] for name in ids]))
        gaps = np.linalg.norm(points[:, None] - points, axis=2)[np.triu_indices(len(ids), 1)]
        if gaps.min() > 0.12:
            return _named(ids, points * SPACING / gaps.min())
    rounds = 50 if len(ids) < 500 else 10
    found = nx.spring_layout(graph, seed=0, iterations=rounds, method="force")
    return _named(ids, _spread(_lying_flat(np.array([found[name] for name in ids]))))


def _named(ids: Sequence[str], points: Any) -> dict[str, tuple[float, float]]:
    return {name: (x, y) for name, (x, y) in zip(ids, points.round(1).tolist(), strict=True)}


def _lying_flat(points: Any) -> Any:
    """Turned so that the longest extent is horizontal, as screens are."""
    centred = points - points.mean(axis=0)
    return centred @ np.linalg.svd(centred, full_matrices=False)[2].T


def _spread(points: Any) -> Any:
    """Each point moved to a seat of its own in an evenly filled oval."""
    from scipy.optimize import linear_sum_assignment

    turns = np.arange(len(points))
    radius, angle = np.sqrt(turns + 0.5), turns * math.pi * (3 - math.sqrt(5))
    seats = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    # By rank, so that a few far outliers do not crush the rest into the centre.
    distance = np.linalg.norm(points, axis=1)
    wanted = points * (radius[distance.argsort().argsort()] / (distance + NOISE))[:, None]
    seat = linear_sum_assignment(-wanted @ seats.T)[1]
    return seats[seat] * [0.85 * SPACING, 0.5 * SPACING]


def pair_hover(pool: Pool, pair: str) -> str:
    """What is known of a pair, on a few lines."""
    patient = pool.patient(pair)
    groups = [donor.blood_group for donor in pool.donors_of(pair) if donor.blood_group]
    lines = [
        f"Pair {pair}",
        patient.blood_group and f"Patient: blood group {patient.blood_group}",
        patient.cpra is not None and f"cPRA {patient.cpra:.4g}%",
        groups and f"Donor: blood group {', '.join(groups)}",
    ]
    return "\n".join(line for line in lines if isinstance(line, str))


def altruist_node(pool: Pool, altruist: str, x: float, y: float) -> Node:
    """An altruist, drawn the same way in every graph."""
    group = pool.donor(altruist).blood_group
    hover = f"Altruist {altruist}" + (f"\nBlood group {group}" if group else "")
    look: dict[str, Any] = {"colour": palette.ALTRUIST, "shape": "diamond", "size": 17}
    return Node(
        altruist_key(altruist), shorten(altruist), x, y, hover=hover, clickable=False, **look
    )


def pool_network(
    pool: Pool,
    colours: Mapping[str, str] | None = None,
    packing: Packing | None = None,
) -> Network:
    """
    A pool's compatibility graph.

    Parameters
    ----------
    colours
        By pair; the default is the patient's blood group.
    packing
        A plan to draw in bold.
    """
    graph = pool.graph
    keys = [*graph.pairs, *map(altruist_key, graph.altruists)]
    links = [(keys[u], keys[v]) for u, v in zip(graph.tail, graph.head, strict=True)]
    place = layout(keys, links)

    if colours is None:
        known = {p.id: palette.BLOOD_GROUPS[p.blood_group] for p in pool.patients if p.blood_group}
        colours = known or dict.fromkeys(pool.pairs, palette.PRIMARY)
    nodes = [
        Node(
            pair,
            shorten(pair),
            *place[pair],
            colour=colours.get(pair, palette.NEUTRAL),
            size=14 if len(keys) <= 60 else 22,
            hover=pair_hover(pool, pair),
        )
        for pair in graph.pairs
    ]
    nodes += [altruist_node(pool, name, *place[altruist_key(name)]) for name in graph.altruists]
    bold = plan_edges(packing) if packing else []
    planned = {(edge.source, edge.target) for edge in bold}
    return Network(nodes, [*(Edge(*link) for link in links if link not in planned), *bold])


def plan_edges(packing: Packing) -> list[Edge]:
    """A plan's transplants, coloured by cycle or chain."""
    edges = []
    for number, exchange in enumerate(packing.exchanges):
        in_chain = number >= len(packing.cycles)
        for step, (giver, donor, patient) in enumerate(exchange):
            source = altruist_key(giver) if in_chain and step == 0 else giver
            colour = palette.CHAIN if in_chain else palette.CYCLE
            hover = f"Donor {donor} gives to patient {patient}"
            edges.append(Edge(source, patient, colour=colour, width=2.5, hover=hover))
    return edges


def exchange_key(nodes: Iterable[Node]) -> dict[str, str]:
    """The key to a graph of cycles and chains, with only the colours that it uses."""
    used = {node.colour for node in nodes}
    return {role: colour for role, colour in _ROLES.items() if colour in used}


def network_figure(network: Network) -> Plot:
    """A network drawn by Plotly, for a notebook."""
    nodes, named = network.nodes, len(network.nodes) <= MOST_NAMED
    places = {node.id: (node.x, node.y) for node in nodes}
    by_colour: dict[str, list[Edge]] = defaultdict(list)
    faint = palette.translucent(palette.NEUTRAL, 0.7 if len(network.edges) < 200 else 0.2)
    for edge in network.edges:
        by_colour[edge.colour or faint].append(edge)
    chart = figure(height=480)
    size = 16 if named else 7
    for colour, edges in by_colour.items():
        # One trace for all the lines, with a gap after each; only a line's end has a marker.
        points = [p for e in edges for p in (places[e.source], places[e.target], (None, None))]
        heads = [head for edge in edges for head in (0, 0.6 * size * edge.arrow, 0)]
        chart.add_scatter(
            x=[x for x, _ in points],
            y=[y for _, y in points],
            mode="lines+markers",
            line={"color": colour, "width": 1.2},
            marker={"symbol": "arrow", "angleref": "previous", "standoff": size / 2, "size": heads},
            marker_opacity=1,
            marker_line_width=0,
            hoverinfo="skip",
        )
    chart.add_scatter(
        x=[node.x for node in nodes],
        y=[node.y for node in nodes],
        mode="markers+text" if named else "markers",
        marker_color=[node.colour for node in nodes],
        marker_symbol=[node.shape.replace("dot", "circle") for node in nodes],
        marker_size=size,
        text=[label(node.label) for node in nodes],
        textposition="bottom center",
        hovertext=[label(node.hover).replace("\n", "<br>") for node in nodes],
        hoverinfo="text",
    )
    rows = [node.y for node in nodes] or [0]
    upright = [max(rows) + SPACING / 2, min(rows) - SPACING / 2]
    chart.update_traces(showlegend=False).update_xaxes(visible=False)
    for name, colour in network.key.items():
        chart.add_scatter(x=[None], y=[None], mode="markers", marker_color=colour, name=name)
    if network.note:
        chart.add_annotation(text=network.note, xref="paper", yref="paper", y=0, showarrow=False)
    return chart.update_yaxes(visible=False, scaleanchor="x", range=upright)


@cache
def vis_script() -> str:
    """The copy of vis-network that ships with pyvis."""
    library = files("pyvis") / "templates/lib/vis-9.1.2/vis-network.min.js"
    return library.read_text("utf-8")


@dataclass
class Tile:
    """Pairs ``step`` apart under a title. ``x`` runs from its middle, ``y`` down from the title."""

    title: str
    step: float
    width: float = 0
    height: float = 0.6
    places: Cluster = field(default_factory=dict)
    outlines: list[tuple[float, float, float]] = field(default_factory=list)  # x, y and radius

    def add_rows(self, pairs: Sequence[str], most: int, gap: float = 0.15) -> None:
        """Centred rows of nearly equal length, with ``gap`` under each for labels."""
        across = math.ceil(len(pairs) / (math.ceil(len(pairs) / most) or 1)) or 1
        for first in range(0, len(pairs), across):
            row = pairs[first : first + across]
            for place, pair in enumerate(row):
                self.places[pair] = (place - (len(row) - 1) / 2) * self.step, self.height
            self.width = max(self.width, len(row) * self.step)
            self.height += self.step + gap

    def add_clusters(self, clusters: Sequence[Cluster], *, outlined: bool = True) -> None:
        """One centred row of groups. Those of more than one pair may be outlined."""
        reach = [max(math.hypot(*at) for at in cluster.values()) for cluster in clusters]
        radii = [radius + 0.5 * (outlined and radius > 0) for radius in reach]
        widths = [max(self.step, 2 * radius + 0.2) for radius in radii]
        left, middle = -sum(widths) / 2, self.height + max(radii) - 0.15 * outlined
        for cluster, radius, width in zip(clusters, radii, widths, strict=True):
            centre = left + width / 2
            self.places |= {pair: (centre + x, middle + y) for pair, (x, y) in cluster.items()}
            self.outlines += [(centre, middle + 0.08, radius)] * (outlined and radius > 0)
            left += width
        self.width, self.height = max(self.width, sum(widths)), middle + max(radii) + 0.5


def cluster(pairs: Sequence[str], links: Sequence[tuple[str, str]], step: float) -> Cluster:
    """Places about (0, 0): a ring for a few pairs, a disc for many. Linked pairs lie near."""
    from scipy.optimize import linear_sum_assignment

    inside = set(pairs)
    near = layout(pairs, [link for link in links if inside.issuperset(link)])
    if len(pairs) <= 9:
        order = sorted(pairs, key=lambda pair: math.atan2(near[pair][1], near[pair][0]))
        radius = 0.65 * step / math.sin(math.pi / len(pairs))
        return dict(zip(order, circle(len(pairs), radius), strict=True))
    turns = np.arange(len(pairs))
    seats = 0.68 * step * np.sqrt(turns + 0.5) * np.exp(1j * turns * math.pi * (3 - math.sqrt(5)))
    wanted = np.array([complex(*near[pair]) for pair in pairs])
    seats = seats[linear_sum_assignment(-np.outer(wanted.conj(), seats).real)[1]]
    return {pair: (seat.real, seat.imag) for pair, seat in zip(pairs, seats.tolist(), strict=True)}


def circle(points: int, radius: float) -> list[Point]:
    """Evenly spaced, clockwise from the top."""
    angles = (2 * math.pi * k / points - math.pi / 2 for k in range(points))
    return [(radius * math.cos(angle), radius * math.sin(angle)) for angle in angles]


def set_in_lines(tiles: Sequence[Tile]) -> list[Point]:
    """The top middle of each tile. Lines are centred, and lengthen if the whole would be tall."""
    widths = [max(tile.width, 0.085 * len(tile.title)) + 0.45 for tile in tiles]
    area = sum(width * tile.height for width, tile in zip(widths, tiles, strict=True))
    limit = max(min(LINE, math.sqrt(2.2 * area)), math.sqrt(1.3 * area), 9.5)
    lines: list[list[int]] = [[]]
    for number, width in enumerate(widths):
        if lines[-1] and sum(widths[other] for other in lines[-1]) + width > limit:
            lines.append([])
        lines[-1].append(number)
    places, top = [], 0.0
    for line in lines:
        left = -sum(widths[number] for number in line) / 2
        for number in line:
            places.append((left + widths[number] / 2, top))
            left += widths[number]
        top += max((tiles[number].height for number in line), default=0) + 0.1
    return places
