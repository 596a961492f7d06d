"""Pools as graphs with one node a pair or altruist: networkx objects, and GraphML's content."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from kepcore.formats import records
from kepcore.formats.base import start_import
from kepcore.formats.import_log import ImportLog
from kepcore.formats.pool_builder import PoolBuilder, as_blood_group, as_id, as_number, unused_id
from kepcore.formats.tables.columns import assign_roles
from kepcore.formats.tables.grid import Sheet
from kepcore.formats.tables.headings import meaning
from kepcore.formats.tables.mapping import Table
from kepcore.formats.tables.people import People
from kepcore.formats.tables.rows import assign_patients, read_entries
from kepcore.formats.unknown_fields import accounted
from kepcore.model import Donor, InputError, Patient, Pool
from kepcore.model.arguments import checked
from kepcore.model.errors import at, placed, quoted
from kepcore.model.words import count, listing
from kepcore.storage.limits import MAX_CELLS, MAX_DONORS, at_most
from kepcore.storage.pool import SavedDonor, SavedPatient
from kepcore.storage.record import plain

if TYPE_CHECKING:
    import networkx as nx

    Digraph: TypeAlias = nx.DiGraph[str]
else:
    Digraph = Any  # networkx is slow to import, and is loaded only when a graph is asked for

Attributes = Mapping[str, Any]

_OUR_ATTRIBUTES = ("people", "altruist", "cpra", "patient_blood_group", "donor_blood_group")
_PLAIN_MARKS = ("name", "synthetic", "simulated")


class GraphData(NamedTuple):
    """A graph's attributes, its nodes, and its edges as (source, target, directed, attributes)."""

    attributes: Attributes
    nodes: Sequence[tuple[str, Attributes]]
    edges: Iterable[tuple[str, str, bool, Attributes]]


@checked
def to_networkx(pool: Pool) -> Digraph:
    """
    The pool as a directed graph, from which :func:`from_networkx` rebuilds it whole.

    Parameters
    ----------
    pool
        The pool to convert.

    Returns
    -------
    networkx.DiGraph
        A node is a pair or an altruist, with ``altruist`` and, where known,
        ``patient_blood_group``, ``donor_blood_group`` and ``cpra`` (in percent); ``people`` holds
        its other details as JSON. An edge has the ``weight`` and the ``donor`` of the best possible
        transplant, and ``other_donors`` if there are more.

    Raises
    ------
    InputError
        If ``pool`` is not a pool.

    Examples
    --------
    >>> import kepcore
    >>> graph = kepcore.to_networkx(kepcore.Pool.from_arcs(["a", "b"], [("a", "b", 2.5)]))
    >>> graph["a"]["b"]
    {'weight': 2.5, 'donor': 'a'}
    """
    import networkx as nx

    graph: nx.DiGraph[str] = nx.DiGraph()
    marks = records.marks(pool)
    graph.graph.update({key: marks.pop(key) for key in _PLAIN_MARKS}, kepcore=marks.pop("format"))
    graph.graph["marks"] = json.dumps(marks)
    node_of, taken = {}, {*pool.pairs, *pool.altruists}
    for patient in pool.patients:
        donors = pool.donors_of(patient.id)
        graph.add_node(patient.id, **_node(patient, donors))
        node_of.update({donor.id: patient.id for donor in donors})
    for name in pool.altruists:
        node_of[name] = unused_id(name, taken) if name in graph else name
        taken.add(node_of[name])
        graph.add_node(node_of[name], **_node(None, (pool.donor(name),)))
    for arc in pool.arcs.where((-pool.arcs.weight).argsort(kind="stable")):
        if edge := graph.get_edge_data(node_of[arc.donor], arc.patient):
            others = json.loads(edge.get("other_donors", "{}")) | {arc.donor: arc.weight}
            edge["other_donors"] = json.dumps(others)
        else:
            graph.add_edge(node_of[arc.donor], arc.patient, weight=arc.weight, donor=arc.donor)
    return graph


def _node(patient: Patient | None, donors: tuple[Donor, ...]) -> dict[str, Any]:
    groups = {donor.blood_group for donor in donors}
    people = {
        "patient": records.details(patient) if patient else {},
        "donors": {d.id: {"blood_group": d.blood_group, **records.details(d)} for d in donors},
    }
    attributes = {
        "altruist": patient is None,
        "patient_blood_group": patient and patient.blood_group,
        "donor_blood_group": groups.pop() if len(groups) == 1 else None,
        "cpra": None if patient is None or patient.cpra is None else float(patient.cpra),
        "people": json.dumps(people),
    }
    return {name: value for name, value in attributes.items() if value is not None}


def from_networkx(graph: "nx.Graph[Any]", **options: Any) -> Pool:
    """
    The pool in a networkx graph: an edge (u, v) means that a donor of u can give to v's patient.

    Parameters
    ----------
    graph
        An undirected edge is a possible swap. Nodes' attributes are read like a spreadsheet's
        columns, such as ``altruist``, ``cpra`` and ``donor_blood_group``. Edges may have a
        ``weight``. Defaults that came from a GraphML file count as attributes.
    **options
        As for :func:`read`.

    Returns
    -------
    Pool
        Its ``notes`` say what was read, assumed and left out.

    Raises
    ------
    InputError
        If ``graph`` is not a graph, an option is unknown, or an attribute is wrong or seems to
        rule out a node or an edge.

    Examples
    --------
    >>> import kepcore, networkx
    >>> graph = networkx.DiGraph([("a", "b"), ("b", "a"), ("n", "a")])
    >>> graph.nodes["n"]["altruist"] = True
    >>> kepcore.from_networkx(graph).altruists
    ('n',)
    """
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise InputError(f"from_networkx() needs a networkx graph, not {graph!r:.60}.")
    log, directed = start_import(options), graph.is_directed()
    on_node, on_edge = (graph.graph.get(f"{part}_default", {}) for part in ("node", "edge"))
    nodes = [(str(node), on_node | data) for node, data in graph.nodes(data=True)]
    edges = ((str(u), str(v), directed, on_edge | data) for u, v, data in graph.edges(data=True))
    pool = read_graph(GraphData(graph.graph, nodes, edges), "", "a networkx graph", log)
    return accounted(pool, log)


def read_graph(data: GraphData, name: str, kind: str, log: ImportLog) -> Pool:
    """The pool in a graph."""
    at_most(MAX_DONORS, len(data.nodes), "nodes")
    builder = PoolBuilder(name, log)
    version = data.attributes.get("kepcore")
    marks = {key: data.attributes[key] for key in _PLAIN_MARKS if data.attributes.get(key)}
    if version and "marks" in data.attributes:
        marks |= records.json_record(data.attributes["marks"])
    records.read_marks(marks | {"format": version or 1}, builder)
    builder.ours = bool(version)
    if not version:
        builder.log.unknown_fields(data.attributes, "pool")
    nodes = [(builder.spelling(node), attributes) for node, attributes in data.nodes]
    donors: dict[str, list[str]] = {}
    for node, attributes in nodes:
        with at(f"node {quoted(node)}"):
            if as_id(node) in donors:
                raise InputError("Two nodes have this id. Give each their own.")
            ours = version and "people" in attributes
            donors[node] = _add_ours(builder, node, attributes) if ours else []
    if others := [node for node in nodes if not (version and "people" in node[1])]:
        donors |= _add_others(builder, others, bool(version))
    dropped = 0
    for source, target, directed, attributes in data.edges:
        try:
            one, other = builder.spelling(source), builder.spelling(target)
            ends = {(one, other): None} | ({} if directed else {(other, one): None})
            for giver, taker in ends:
                if missing := [node for node in (giver, taker) if node not in donors]:
                    raise InputError(f"There is no node {quoted(missing[0])}. Add it.")
                if taker in builder.patient_rows:
                    _add_edge(builder, donors[giver], taker, attributes)
                else:
                    dropped += 1
            if not directed:
                log.assumed("an undirected edge is a possible transplant each way.")
        except InputError as error:
            raise placed(error, f"edge from {quoted(source)} to {quoted(target)}") from None
    if dropped:
        log.left_out(f"{count(dropped, 'edge')} into altruists, who need no kidney.")
    return records.finish_stated(builder, kind)


def _add_ours(builder: PoolBuilder, node: str, attributes: Attributes) -> list[str]:
    builder.log.unknown_fields(
        {k: v for k, v in attributes.items() if k not in _OUR_ATTRIBUTES}, "person"
    )
    people = records.json_record(attributes["people"])
    patient = None if records.as_flag(attributes.get("altruist"), "altruist") else node
    if patient is not None:
        record = records.as_record(people.get("patient"), "'patient'")
        record |= {"id": node, "cpra": attributes.get("cpra")}
        record["blood_group"] = as_blood_group(attributes.get("patient_blood_group"))
        builder.add_patient(records.read_person(SavedPatient, record, (), builder).build())
    donors = records.as_record(people.get("donors"), "'donors'")
    for name, value in donors.items():
        record = records.as_record(value, "A donor") | {"id": name, "patient": patient}
        group = attributes.get("donor_blood_group", record.get("blood_group"))
        record["blood_group"] = as_blood_group(group)
        builder.add_donor(records.read_person(SavedDonor, record, (), builder).build())
    return list(donors)


def _add_others(
    builder: PoolBuilder, nodes: list[tuple[str, Attributes]], in_percent: bool
) -> dict[str, list[str]]:
    """Adds another program's nodes, whose attributes are read as a table of pairs."""
    keys = list(dict.fromkeys(key for _, attributes in nodes for key in attributes))
    at_most(MAX_CELLS, len(nodes) * len(keys), "attributes of nodes")
    rows = [[node, node, *(_cell(values.get(key)) for key in keys)] for node, values in nodes]
    headings = ["Pair", "Donor", *map(str, keys)]
    table = Table(
        Sheet("", "the nodes"),
        "pairs",
        headings,
        rows,
        list(range(1, len(rows) + 1)),
        cpra_unit="percent" if in_percent else "",
    )
    linking = {"pair", "patient", "donor", "id", "gives-to", "compatible", "weight", "takes-from"}
    linking |= {"include", "exclude", "donor-include", "incompatible", "mfi"}
    assign_roles(table, builder.log)
    guessed = table.roles[2:]
    table.roles = ["pair", "donor", *("extra" if role in linking else role for role in guessed)]
    table.ours = True
    idle = {"extra", "remarks", "skip", *linking}
    unread = [key for key, role in zip(keys, guessed, strict=True) if role in idle]
    for _, values in nodes:
        builder.log.unknown_fields({key: values.get(key) for key in unread}, "person")
    if extras := [table.title(column) for column in table.columns("extra")]:
        builder.log.note(f"Kept as extra detail, for groups and policies: {listing(extras)}.")
    if not table.columns("altruist"):
        builder.log.assumed("every node is a pair, as none has the attribute 'altruist'.")
    entries = read_entries(table, builder.log)
    people = People(entries, assign_patients(entries, builder.log), builder.log)
    people.add_to(builder)
    return {entry.pair: [donor] for entry, donor in people.givers}


def _cell(value: object) -> str:
    if isinstance(value, list | tuple | set | frozenset):
        return "; ".join(map(str, value))
    return "" if value is None else str(plain(value) if isinstance(value, float) else value).strip()


def _add_edge(
    builder: PoolBuilder, donors: list[str], patient: str, attributes: Attributes
) -> None:
    key = "weight" if "weight" in attributes else _weight_key(attributes)
    if unknown := attributes.keys() - {key, "donor", "other_donors", "id"}:
        builder.log.unknown_fields(
            {k: attributes[k] for k in sorted(unknown, key=str)}, "transplant"
        )
    weights: dict[Any, Any] = {str(attributes.get("donor")): attributes.get(key, 1)}
    if len(donors) == 1:
        weights = {donors[0]: attributes.get(key, 1)}
    elif "other_donors" in attributes:
        weights |= records.json_record(attributes["other_donors"])
    for donor, weight in weights.items():
        if donor not in donors:
            raise InputError("Its 'donor' must name one of the first node's donors.")
        builder.add_arc(str(donor), patient, as_number(weight, "weight"))


def _weight_key(attributes: Attributes) -> str:
    return next((key for key in attributes if meaning(str(key)).topic == "weight"), "weight")
