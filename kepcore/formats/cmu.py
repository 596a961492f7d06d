"""The files of CMU's generator, as ``Pool.writeToUNOSKPDFile`` in KidneyExchange writes them.

The graph has a line of counts, then ``source target weight dummy failure`` for each arc, then
``-1 -1 -1``. Altruists are vertices like any other, and every arc into one is marked as a dummy.
"""

from collections.abc import Iterator

from kepcore.formats.base import Companion, Files, Format
from kepcore.formats.import_log import ImportLog
from kepcore.formats.pool_builder import PoolBuilder, as_blood_group, as_number, shifted
from kepcore.formats.records import as_flag
from kepcore.formats.vertices import Vertex, add_vertices, arc_fields, check_count, whole_number
from kepcore.model import InputError, Pool
from kepcore.model.errors import at
from kepcore.model.words import count
from kepcore.storage.limits import MAX_ARCS, MAX_PAIRS, at_most
from kepcore.storage.source import Source


def read(files: Files, log: ImportLog) -> Pool:
    graph, details = files.source, files.companions.get(_DETAILS)
    builder = PoolBuilder(graph.stem, log)
    with at(graph.name):
        vertices = _vertices(graph)
    if details is None:
        log.left_out("blood groups and cPRA, as the file of vertex details was not given.")
        log.assumed("the altruists are the vertices that dummy arcs lead to.")
    else:
        with at(details.name):
            vertices = _described(details, len(vertices), log)
    if _PREFERENCES in files.companions:
        log.left_out("each vertex's own limits on cycles and chains. The rules apply to all.")
    with at(graph.name):
        add_vertices(builder, vertices)
        dummies = doomed = 0
        for number, source, target, weight, dummy, failure in _arcs(graph):
            with at(f"line {number}"):
                if not dummy and failure < 1:
                    builder.add_arc(source, target, weight)
                elif dummy and target in builder.patient_rows:
                    raise InputError(
                        f"A dummy arc leads to {target}, which is not an altruist. "
                        "Check that the files belong together."
                    )
            dummies, doomed = dummies + dummy, doomed + (failure == 1 and not dummy)
            if 0 < failure < 1:
                log.left_out("the arcs' chances of failing.")
        if dummies:
            log.left_out(f"{count(dummies, 'dummy arc')} into altruists, who need no kidney.")
        if doomed:
            log.left_out(f"{count(doomed, 'arc')} whose chance of failing is 1.")
        return builder.finish("CMU's format")


def _arcs(graph: Source) -> Iterator[tuple[int, str, str, float, bool, float]]:
    """Each arc's line number and its five values."""
    lines = graph.numbered_lines()
    next(lines)
    for number, line in lines:
        fields = line.split()
        with at(f"line {number}"):
            if fields[:3] == ["-1"] * 3:
                if next(lines, None):
                    raise InputError("This ends the arcs, yet more lines follow. Delete them.")
                return
            if len(fields) != 5:
                raise InputError(
                    "An arc needs five values: source, target, weight, dummy and chance of "
                    "failing. Correct the line or, if the file is cut off, save it again."
                )
            source, target, weight = arc_fields(fields[:3])
            dummy, failure = as_flag(fields[3], "dummy"), as_number(fields[4], "chance of failing")
            if not 0 <= failure <= 1:
                raise InputError(f"The chance of failing is {failure:g}. Use a number from 0 to 1.")
        yield number, str(source), str(target), weight, dummy, failure
    raise InputError("The closing '-1 -1 -1' is missing, so it is probably cut off.")


def _vertices(graph: Source) -> list[Vertex]:
    """The vertices, as far as the graph alone tells. A part of a larger pool keeps its numbers."""
    size, declared = (whole_number(text, "count") for text in graph.head.split()[:2])
    at_most(MAX_PAIRS, size, "pairs and altruists")
    at_most(MAX_ARCS, declared, "possible transplants")
    named, altruists, found = set[int](), set[int](), 0
    for _, source, target, _, dummy, _ in _arcs(graph):
        named |= {int(source), int(target)}
        altruists |= {int(target)} if dummy else set()
        found += 1
    check_count(found, declared, "arcs")
    if len(named) > size:
        check_count(len(named), size, "vertices")
    unnamed = sorted(set(range(size)) - named)[: size - len(named)]
    return [Vertex(str(number), number in altruists) for number in sorted([*named, *unnamed])]


def _described(details: Source, size: int, log: ImportLog) -> list[Vertex]:
    vertices = []
    for number, line in list(details.numbered_lines())[1:]:
        with at(f"line {number}"):
            if len(fields := line.split()) < 8:
                raise InputError("Expected a value under each heading. Correct the line.")
            altruist = as_flag(fields[7], "Is-altruist?")
            groups = (as_blood_group(None if text == "Unk" else text) for text in fields[1:3])
            cpra = as_number(fields[4], "PRA")
            name = str(whole_number(fields[0], "ID"))
            vertices.append(Vertex(name, altruist, next(groups), next(groups), cpra))
    check_count(len(vertices), size, "vertices in the graph")
    if any((vertex.cpra or 0) > 1 for vertex in vertices):
        return vertices
    log.assumed("PRA is a fraction, since no value exceeds 1.")
    return [vertex._replace(cpra=shifted(vertex.cpra or 0, 2)) for vertex in vertices]


_DETAILS = Companion(
    endings=("-vertex-details.input", "_details.input"),
    recognises=lambda source: source.starts(r"ID\s+ABO-Patient\s+ABO-Donor\s"),
    alone="It only describes the vertices of a CMU pool. Give its graph file too.",
)
_PREFERENCES = Companion(
    endings=("-vertex-prefs.input",),
    recognises=lambda source: source.name.lower().endswith("prefs.input"),
    alone="It only holds the vertices' limits for a CMU pool. Give its graph file too.",
)
FORMAT = Format(
    name="CMU",
    about="Numbered arcs in five columns, from Dickerson's KidneyExchange, with blood groups and "
    "PRA in a file of vertex details.",
    extensions=(".input", "_maxcard.input"),
    recognises=lambda source: source.starts(r"\d+[ \t]+\d+[ \t]*\n\s*\d+([ \t]+\S+){4}[ \t]*\n"),
    read=read,
    companions=(_DETAILS, _PREFERENCES),
)
