"""Numbered arc lists: Trimble's ``.input`` and ``.ndds``, and the Porto and Canadian instances."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field

from kepcore.formats.base import Companion, Files, Format
from kepcore.formats.import_log import ImportLog
from kepcore.formats.pool_builder import PoolBuilder, as_blood_group, cpra_from_fraction
from kepcore.formats.vertices import (
    Vertex,
    add_vertices,
    arc_fields,
    check_count,
    check_vertex,
    whole_number,
)
from kepcore.model import InputError, Pool
from kepcore.model.errors import PlacedError, at, placed
from kepcore.model.words import count
from kepcore.storage.limits import MAX_ARCS, MAX_PAIRS, at_most
from kepcore.storage.source import Source

_PORTO_NAME = re.compile(r"\d+-instance-\d+", re.IGNORECASE)
_CANADIAN_NAME = re.compile(r"Graph_\d+_\d+_\d{4}", re.IGNORECASE)


@dataclass
class _Section:
    """A count of vertices and their arcs, as far as the closing ``-1 -1 -1``."""

    file: str
    size: int
    lines: "array[int]" = field(default_factory=lambda: array("i"))
    sources: "array[int]" = field(default_factory=lambda: array("i"))
    targets: "array[int]" = field(default_factory=lambda: array("i"))
    weights: "array[float]" = field(default_factory=lambda: array("d"))


def recognises(source: Source) -> bool:
    return source.starts(r"\d+[ \t]+\d+[ \t]*\n\s*-?\d+[ \t]+-?\d+[ \t]+\S+[ \t]*(\n|$)")


def read(files: Files, log: ImportLog) -> Pool:
    """The pool in a graph file, with its ``.ndds`` or its Porto type information."""
    graph = files.source
    altruists, types = files.companions.get(_ALTRUISTS), files.companions.get(_TYPES)
    pairs, *chains = _sections(graph, 2)
    if altruists is not None:
        if chains:
            fault = f"It lists altruists, and so does {altruists.name}. Keep one list."
            raise PlacedError(fault, graph.name)
        chains = _sections(altruists, 1)
    porto = types is not None or bool(_PORTO_NAME.search(graph.name))
    canadian = bool(_CANADIAN_NAME.search(graph.name))
    with at(graph.name):
        first = _first_id(pairs, canadian, porto or bool(chains) or graph.suffix == ".input", log)
        backwards = _is_backwards(porto, log)
    vertices = [Vertex(str(first + row)) for row in range(pairs.size)]
    if types is not None:
        with at(types.name):
            vertices = _with_types(vertices, types, log)
    elif porto:
        log.left_out("blood groups and cPRA, as the type-information file was not given.")
    elif not chains and not canadian:
        log.assumed(f"there are no altruists, as {graph.stem}.ndds was not given.")
    ndds = [Vertex(f"N{row}", altruist=True) for part in chains for row in range(part.size)]
    builder = PoolBuilder(graph.stem, log)
    with at(graph.name):
        add_vertices(builder, vertices + ndds)
    _add_arcs(builder, pairs, (vertices, first), (vertices, first), backwards=backwards)
    for part in chains:
        _add_arcs(builder, part, (ndds, 0), (vertices, first), backwards=False)
    with at(graph.name):
        kind = "a Porto instance" if porto else "a Canadian instance" if canadian else ""
        return builder.finish(kind or "Trimble's format")


def _sections(source: Source, most: int) -> list[_Section]:
    sections: list[_Section] = []
    with at(source.name):
        lines = source.numbered_lines()
        for number, header in lines:
            with at(f"line {number}"):
                if len(sections) == most or len(header.split()) != 2:
                    wanted = "the end" if len(sections) == most else "two counts: vertices and arcs"
                    raise InputError(f"Expected {wanted}. Correct or delete the line.")
                size, declared = (whole_number(text, "count") for text in header.split())
                if min(size, declared) < 0:
                    raise InputError("A count cannot be negative. Correct it.")
                at_most(MAX_PAIRS, size, "pairs or altruists")
                at_most(MAX_ARCS, declared, "possible transplants")
            sections.append(_section(_Section(source.name, size), declared, lines))
    return sections


def _section(section: _Section, declared: int, lines: Iterator[tuple[int, str]]) -> _Section:
    closed = False
    for number, line in lines:
        try:
            source, target, weight = arc_fields(line.split())
            if closed := source == target == -1:
                break
            if not (0 <= source <= MAX_PAIRS and 0 <= target <= MAX_PAIRS):
                check_vertex(max(source, target, key=abs), 0, section.size)
                check_vertex(min(source, target), 0, section.size)
            at_most(MAX_ARCS, len(section.lines), "possible transplants")
        except InputError as error:
            raise placed(error, f"line {number}") from None
        section.lines.append(number)
        section.sources.append(source)
        section.targets.append(target)
        section.weights.append(weight)
    check_count(len(section.lines), declared, "arcs")
    if not closed and (declared or section.size):
        raise InputError("The closing '-1 -1 -1' is missing, so it is probably cut off.")
    return section


def _first_id(pairs: _Section, canadian: bool, from_zero: bool, log: ImportLog) -> int:
    used = {*pairs.sources, *pairs.targets}
    if canadian or from_zero:
        default = str(int(canadian))
    elif 0 in used or pairs.size in used or not used:
        default = "1" if pairs.size in used and 0 not in used else "0"
    else:
        default = None
    question = "Are the pairs numbered from 0 or from 1?"
    choices = {
        "0": "From 0, as in Trimble's and the Porto files",
        "1": "From 1, as in the Canadian",
    }
    first = log.ask("first_id", question, choices, default)
    if (first == "0" and 0 not in used) or (first == "1" and pairs.size not in used):
        log.assumed(f"pairs are numbered from {first}.")
    return int(first)


def _is_backwards(porto: bool, log: ImportLog) -> bool:
    choices = {
        "donor-first": "The donor's pair",
        "patient-first": "The patient's, as in Porto files",
    }
    default = "patient-first" if porto else "donor-first"
    backwards = log.ask("direction", "Which pair of an arc comes first?", choices, default)
    if backwards == "patient-first":
        log.assumed("each arc names the patient first and then the donor, as Porto files do.")
    return backwards == "patient-first"


def _with_types(vertices: list[Vertex], types: Source, log: ImportLog) -> list[Vertex]:
    rows = list(types.numbered_lines())[1:]
    detailed = []
    for row, (vertex, (number, line)) in enumerate(zip(vertices, rows, strict=False)):
        with at(f"line {number}"):
            fields = line.split()
            if len(fields) < 6 or fields[0] != str(row):
                raise InputError(
                    f"Expected the six values of pair {row}. Check that the file is complete and "
                    "belongs with the graph."
                )
            groups = as_blood_group(fields[1]), as_blood_group(fields[2])
            detailed.append(Vertex(vertex.id, False, *groups, cpra_from_fraction(fields[4])))
    if len(detailed) < len(vertices):
        raise InputError(f"It describes {len(detailed)} of {len(vertices)} pairs. Save it again.")
    if others := len(rows) - len(vertices):
        log.left_out(f"{count(others, 'compatible pair')}, listed but not in the graph.")
    return detailed


def _add_arcs(
    builder: PoolBuilder,
    section: _Section,
    givers: tuple[list[Vertex], int],
    takers: tuple[list[Vertex], int],
    *,
    backwards: bool,
) -> None:
    """``givers`` and ``takers`` each come with the number of their first vertex."""
    ends = (section.targets, section.sources) if backwards else (section.sources, section.targets)
    for number, source, target, weight in zip(section.lines, *ends, section.weights, strict=True):
        try:
            giver = givers[0][check_vertex(source, givers[1], len(givers[0]))]
            taker = takers[0][check_vertex(target, takers[1], len(takers[0]))]
            builder.add_arc(giver.id, taker.id, weight)
        except InputError as error:
            raise placed(error, f"{section.file}, line {number}") from None


_ALTRUISTS = Companion(
    endings=(".ndds",),
    recognises=lambda source: source.suffix == ".ndds",  # laid out just as the graph is
    alone="It only lists the altruists of a pool. Give its .input file too.",
)
_TYPES = Companion(
    endings=("-type-information.input",),
    recognises=lambda source: source.starts(r"PAIR\s+PATIENT\s+DONOR\s+WIFE-P\?\s+%PRA\s+IN-DEG"),
    alone="It only describes the pairs of a Porto instance. Give its graph file too.",
)
FORMAT = Format(
    name="Trimble, Porto and Canadian",
    about="Numbered lists of arcs, with altruists in an .ndds file or blood groups in a "
    "type-information file.",
    extensions=(".input", ".input_and_ndds"),
    recognises=recognises,
    read=read,
    companions=(_ALTRUISTS, _TYPES),
)
