"""GraphML. networkx writes it; reading is stricter than networkx's, which merges repeated nodes."""

import io
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from kepcore.formats.base import Files, Format
from kepcore.formats.graphs import Attributes, GraphData, read_graph, to_networkx
from kepcore.formats.import_log import ImportLog
from kepcore.formats.xml_text import load_xml
from kepcore.model import InputError, Pool
from kepcore.model.errors import quoted
from kepcore.storage.source import Source

_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]")


def recognises(source: Source) -> bool:
    return source.starts("<") and re.search(r"<(\w+:)?graphml[\s>]", source.head) is not None


def read(files: Files, log: ImportLog) -> Pool:
    root = load_xml(files.source, "graphml")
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
    data = GraphData(attributes(graph), nodes, edges())
    return read_graph(data, files.source.stem, "GraphML", log)


def _name(key: Element) -> str:
    return key.get("attr.name") or key.get("id", "")


def _losses(pool: Pool) -> tuple[str, ...]:
    for text in (pool.name, *pool.pairs, *(donor.id for donor in pool.donors)):
        if _NOT_XML.search(text):
            raise InputError(f"XML cannot hold the characters in {quoted(text)}. Use UK JSON.")
    return ()


def write(pool: Pool, name: str) -> dict[str, bytes]:
    import networkx as nx

    file = io.BytesIO()
    nx.write_graphml_xml(to_networkx(pool), file, named_key_ids=True)
    return {name: file.getvalue()}


FORMAT = Format(
    name="GraphML",
    about="A graph with a node for each pair or altruist, for networkx, Gephi and the like.",
    extensions=(".graphml",),
    recognises=recognises,
    read=read,
    write=write,
    losses=_losses,
)
