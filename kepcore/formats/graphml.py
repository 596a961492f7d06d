"""GraphML. networkx writes it; reading is stricter than networkx's, which merges repeated nodes."""

import io
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from kepcore.formats.graphs import Attributes, GraphData, read_graph, to_networkx
from kepcore.formats.import_log import ImportLog, quoted
from kepcore.model import InputError, Pool

_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]")


def read_graphml(root: Element, name: str, log: ImportLog) -> Pool:
    """The pool under a ``<graphml>`` element."""
    graphs = list(root.iter("graph"))
    if len(graphs) != 1 or graphs[0].find("hyperedge") is not None:
        raise InputError("A pool is one plain graph, with no nested graphs or hyperedges.")
    graph = graphs[0]
    keys = {key.get("id"): key for key in root.iterfind("key")}
    defaults: dict[str, dict[str, str]] = {"graph": {}, "node": {}, "edge": {}}
    for key in keys.values():
        for tag, values in defaults.items():
            if key.get("for", "all") in (tag, "all") and key.findtext("default") is not None:
                values[_name(key)] = key.findtext("default", "")

    def attributes(element: Element) -> Attributes:
        values = dict(defaults[element.tag])
        for data in element.iterfind("data"):
            key = keys.get(data.get("key"))
            if len(data) == 0 and data.text:  # drawing programs nest their shapes here
                values[data.get("key", "") if key is None else _name(key)] = data.text
        return values

    def edges() -> Iterator[tuple[str, str, bool, Attributes]]:
        usual = "false" if graph.get("edgedefault") == "undirected" else "true"
        for edge in graph.iterfind("edge"):
            directed = edge.get("directed", usual) in ("true", "1")
            yield edge.get("source", ""), edge.get("target", ""), directed, attributes(edge)

    nodes = [(node.get("id", ""), attributes(node)) for node in graph.iterfind("node")]
    return read_graph(GraphData(attributes(graph), nodes, edges()), name, "GraphML", log)


def _name(key: Element) -> str:
    return key.get("attr.name") or key.get("id", "")


def check_graphml(pool: Pool) -> None:
    """Refuse a pool that GraphML cannot hold."""
    for text in (pool.name, *pool.pairs, *(donor.id for donor in pool.donors)):
        if _NOT_XML.search(text):
            raise InputError(f"XML cannot hold the characters in {quoted(text)}. Use UK JSON.")


def write_graphml(pool: Pool) -> bytes:
    """The pool as GraphML."""
    import networkx as nx

    file = io.BytesIO()
    nx.write_graphml_xml(to_networkx(pool), file, named_key_ids=True)
    return file.getvalue()
