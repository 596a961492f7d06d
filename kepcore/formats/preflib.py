"""PrefLib's kidney pools: a ``.wmd`` graph in the old or the current style, and its ``.dat``."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

from kepcore.formats import records
from kepcore.formats.base import Companion, Files, Format
from kepcore.formats.import_log import ImportLog
from kepcore.formats.pool_builder import (
    PoolBuilder,
    as_blood_group,
    cpra_from_fraction,
    shifted,
)
from kepcore.formats.tables.grid import read_grid
from kepcore.formats.vertices import (
    Vertex,
    add_vertices,
    arc_fields,
    check_count,
    check_vertex,
    merged_arcs,
    whole_number,
)
from kepcore.formats.vocabulary import squashed
from kepcore.model import InputError, Pool
from kepcore.model.decisions import Decisions
from kepcore.model.errors import at, placed, quoted
from kepcore.model.words import DISCLAIMER, count, listing
from kepcore.storage.limits import MAX_ARCS, MAX_DONORS, MAX_PAIRS, at_most
from kepcore.storage.pool import PoolMarks
from kepcore.storage.record import check_version, plain
from kepcore.storage.source import Source

_NAME = re.compile(r"(pair|alturist|altruist)\b\s*(.*)", re.IGNORECASE)
_SIMULATED = "Crossmatches were simulated."
_DAT_HEADER = "Pair,Patient,Donor,Wife-P?,%Pra,Out-Deg,Altruist"
_DAT_COLUMNS = tuple(map(squashed, _DAT_HEADER.split(",")))

Lines = Iterator[tuple[int, str]]


def recognises(source: Source) -> bool:
    current = r"(#.*\n\s*){0,50}# *(NUMBER ALTERNATIVES|FILE NAME) *:"
    return source.starts(rf"{current}|\d+ *, *\d+\s*\n\s*1 *, *(pair|alturist|altruist)")


def read(files: Files, log: ImportLog) -> Pool:
    """The pool in a ``.wmd`` file and, if there is one, its ``.dat``."""
    graph, table = files.source, files.companions.get(_DAT)
    builder = PoolBuilder(graph.stem, log)
    current = graph.head.startswith("#")
    with at(graph.name):
        read_header = _current_header if current else _old_header
        names, declared, lines = read_header(graph.numbered_lines(), builder)
        vertices = _vertices(names)
    if table is None:
        log.left_out(f"blood groups and cPRA, as {graph.stem}.dat was not given.")
    elif table.head.startswith("version https://git-lfs"):
        log.left_out(f"{table.name}, which is a Git LFS placeholder and holds no data.")
    else:
        with at(table.name):
            vertices = _with_details(vertices, table)
    with at(graph.name):
        donors = add_vertices(builder, vertices)
        found = dropped = 0
        for number, line in lines:
            try:
                source, target, weight = arc_fields(line.split(","))
                donor = donors[check_vertex(source, current, len(vertices))]
                taker = vertices[check_vertex(target, current, len(vertices))]
                if not taker.altruist:
                    builder.add_arc(donor, taker.id, weight)
            except InputError as error:
                raise placed(error, f"line {number}") from None
            found += 1
            dropped += taker.altruist
        check_count(found, declared, "arcs")
        if dropped:
            log.left_out(f"{count(dropped, 'dummy arc')} into altruists, who need no kidney.")
        return builder.finish("PrefLib" if current else "PrefLib, old style")


def _current_header(lines: Lines, builder: PoolBuilder) -> tuple[list[str], int, Lines]:
    fields: dict[str, str] = {}
    for number, line in lines:
        if not line.startswith("#"):
            lines = chain([(number, line)], lines)
            break
        key, _, value = line[1:].partition(":")
        key = " ".join(key.upper().split())
        if key in fields and key.startswith(("ALTERNATIVE NAME", "NUMBER")):
            raise placed(InputError(f"{quoted(key)} appears twice. Keep one."), f"line {number}")
        fields[key] = value.strip()
        at_most(2 * MAX_DONORS, len(fields), "header lines")
    for key in ("NUMBER ALTERNATIVES", "NUMBER EDGES"):
        if key not in fields:
            raise InputError(f"Its header has no '# {key}:' line. It may be cut off.")
    size, declared = _sizes(fields["NUMBER ALTERNATIVES"], fields["NUMBER EDGES"])
    check_count(sum(key.startswith("ALTERNATIVE NAME") for key in fields), size, "names")
    builder.synthetic = fields.get("MODIFICATION TYPE", "").lower() == "synthetic"
    builder.simulated = _SIMULATED in fields.get("DESCRIPTION", "")
    if "KEPCORE FORMAT" in fields:
        check_version(fields["KEPCORE FORMAT"], PoolMarks.NEWEST)
        builder.ours = True
        if "KEPCORE MARKS" in fields:
            with at("'KEPCORE MARKS'"):
                records.read_marks(records.json_record(fields["KEPCORE MARKS"]), builder)
        builder.name = _unquoted(fields.get("TITLE", "")) or builder.name
    try:
        return [fields[f"ALTERNATIVE NAME {row + 1}"] for row in range(size)], declared, lines
    except KeyError as error:
        raise InputError(f"Its header has no '# {error.args[0]}:' line. Add it.") from None


def _old_header(lines: Lines, _: PoolBuilder) -> tuple[list[str], int, Lines]:
    number, line = next(lines, (1, ""))
    with at(f"line {number}"):
        size, declared = _sizes(*line.partition(",")[::2])
    names: list[str] = []
    for row, (number, line) in zip(range(1, size + 1), lines, strict=False):
        label, _comma, name = line.partition(",")
        if label.strip() != str(row) or not re.search(r"[^\d\s,.]", name):
            fault = f"Expected the name of vertex {row}, such as '{row},Pair {row}'. Correct it."
            raise placed(InputError(fault), f"line {number}")
        names.append(name.strip())
    check_count(len(names), size, "names")
    return names, declared, lines


def _sizes(vertices: str, arcs: str) -> tuple[int, int]:
    size, declared = (
        whole_number(vertices, "count of vertices"),
        whole_number(arcs, "count of arcs"),
    )
    at_most(MAX_DONORS, size, "pairs and altruists")
    at_most(2 * MAX_ARCS, declared, "arcs, with the dummy arcs into altruists")
    return size, declared


def _vertices(names: list[str]) -> list[Vertex]:
    vertices = []
    for number, name in enumerate(names, 1):
        match = _NAME.fullmatch(name)
        label = _unquoted(match[2]) if match else name
        altruist = match is not None and match[1].lower() != "pair"
        vertices.append(Vertex(label if label.strip() else str(number), altruist))
    at_most(MAX_PAIRS, sum(not vertex.altruist for vertex in vertices), "pairs")
    return vertices


def _with_details(vertices: list[Vertex], table: Source) -> list[Vertex]:
    sheet = read_grid(table)[0]  # it has often been through a spreadsheet
    rows = zip(sheet.numbers, sheet.rows, strict=True)
    header = next((row for _, row in rows if _are_dat_headings(row)), None)
    if header is None:
        raise InputError(f"Its headings should be {_DAT_HEADER!r}. Correct or remove the file.")
    columns = [[*map(squashed, header)].index(name) for name in _DAT_COLUMNS]
    detailed: dict[int, Vertex] = {}
    for number, cells in rows:
        with at(f"line {number}"):
            if not max(columns) < len(cells) <= len(header):
                raise InputError("A row needs seven values. Correct it, or save the file again.")
            fields = [cells[column].replace(",", ".").removesuffix(".0") for column in columns]
            row = check_vertex(whole_number(fields[0], "pair's number"), 1, len(vertices))
            if row in detailed:
                raise InputError(f"Pair {row + 1} is listed twice. Keep one.")
            vertex = vertices[row]
            altruist = records.as_flag(fields[6], "Altruist")
            if vertex.altruist and not altruist:
                raise InputError(
                    f"Vertex {row + 1} is a pair here but an altruist in the .wmd file. "
                    "Check that the two files belong together."
                )
            vertex = vertex._replace(altruist=altruist, donor_group=as_blood_group(fields[2]))
            if not altruist:  # on an altruist's row these are filler
                cpra = cpra_from_fraction(fields[4]) if fields[4] else None
                vertex = vertex._replace(patient_group=as_blood_group(fields[1]), cpra=cpra)
            detailed[row] = vertex
    if len(detailed) < len(vertices):
        raise InputError(
            f"It has {count(len(detailed), 'row')} for the {len(vertices):,} vertices of the .wmd "
            "file. Check that it is complete and that the two files belong together."
        )
    return [detailed[row] for row in range(len(vertices))]


def _is_dat(source: Source) -> bool:
    return _are_dat_headings(re.split(r"[,;\t]", source.head.partition("\n")[0][:500]))


def _are_dat_headings(cells: list[str]) -> bool:
    return set(_DAT_COLUMNS) <= set(map(squashed, cells))


def write(pool: Pool, name: str) -> dict[str, bytes]:
    """The ``.wmd`` and ``.dat`` files, in the current style."""
    pairs, size = len(pool.pairs), len(pool.pairs) + len(pool.altruists)
    stem, arcs = Path(name).stem, merged_arcs(pool)
    arcs += [(pair, altruist, 0.0) for pair in range(pairs) for altruist in range(pairs, size)]
    names = [f"Pair {_quoted(pair)}" for pair in pool.pairs]
    names += [f"Altruist {_quoted(altruist)}" for altruist in pool.altruists]
    header = {
        "FILE NAME": _quoted(f"{stem}.wmd"),
        "TITLE": _quoted(pool.name),
        "DESCRIPTION": f"{_SIMULATED} {DISCLAIMER}" if pool.simulated else DISCLAIMER,
        "DATA TYPE": "wmd",
        "MODIFICATION TYPE": "synthetic" if pool.synthetic else "induced",
        "RELATED FILES": _quoted(f"{stem}.dat"),
        "KEPCORE FORMAT": PoolMarks.NEWEST,
        "KEPCORE MARKS": json.dumps(records.marks(pool) | {"decisions": {}}),
        "NUMBER ALTERNATIVES": size,
        "NUMBER EDGES": len(arcs),
        **{f"ALTERNATIVE NAME {number}": name for number, name in enumerate(names, 1)},
    }
    graph = [f"# {key}: {value}\n" for key, value in header.items()]
    degrees = [0] * size
    for source, target, weight in sorted(arcs):
        graph.append(f"{source + 1},{target + 1},{weight!r}\n")
        degrees[source] += 1
    table = [_DAT_HEADER + "\n"]
    for row, patient in enumerate(pool.patients):
        groups = {donor.blood_group or "" for donor in pool.donors_of(patient.id)}
        group = groups.pop() if len(groups) == 1 else ""
        pra = "" if patient.cpra is None else plain(shifted(patient.cpra, -2))
        table.append(f"{row + 1},{patient.blood_group or ''},{group},0,{pra},{degrees[row]},0\n")
    for row, altruist in enumerate(pool.altruists, pairs):
        table.append(f"{row + 1},O,{pool.donor(altruist).blood_group or ''},0,0,{degrees[row]},1\n")
    return {name: "".join(graph).encode(), f"{stem}.dat": "".join(table).encode()}


def _losses(pool: Pool) -> list[str]:
    """What PrefLib's files cannot hold of this pool."""
    losses = []
    sizes = [len(pool.donors_of(pair)) for pair in pool.pairs]
    if several := sum(size > 1 for size in sizes):
        losses.append(
            f"PrefLib has one donor a pair. For {count(several, 'pair')} with several, "
            "the heaviest possible transplant to each patient was kept."
        )
    if alone := sizes.count(0):
        losses.append(
            f"{count(alone, 'patient')} with no donor will come back with one who suits nobody."
        )
    if any(donor.patient not in (None, donor.id) for donor in pool.donors):
        losses.append("PrefLib has no ids for paired donors. Each will come back with the pair's.")
    if any(patient.weight for patient in pool.patients):
        losses.append("Each patient's weight was added to the weights of the transplants to them.")
    words = {"age": "ages", "waiting_days": "waiting times", "hla": "HLA typing"}
    words |= {"unacceptable": "unacceptable antigens", "hospital": "hospitals"}
    words |= {"properties": "extra columns", "beads": "laboratory results"}
    words |= {"blood_subtype": "blood subtypes", "compatible_pair": "which pairs are compatible"}
    limits = ("acceptable_blood_groups", "min_donor_age", "max_donor_age", "refused_donors")
    words |= dict.fromkeys(limits, "patients' limits on donors")
    details = chain(map(records.details, pool.patients), map(records.details, pool.donors))
    held = {key for record in details for key in record}
    lost = [*dict.fromkeys(word for key, word in words.items() if key in held)]
    lost += ["the decisions behind the possible transplants"] * (pool.decisions != Decisions())
    if lost:
        losses.append(f"PrefLib has no room for {listing(lost, 99, 'or')}.")
    return losses


def _quoted(text: str) -> str:
    is_plain = text.isprintable() and text == text.strip() and not text.startswith('"')
    return text if is_plain else json.dumps(text)


def _unquoted(text: str) -> str:
    if text.startswith('"'):
        with suppress(ValueError):
            return str(json.loads(text))
    return text


_DAT = Companion(
    endings=(".dat",),
    recognises=_is_dat,
    alone="It only describes the pairs of a PrefLib pool. Give its .wmd file too.",
)
FORMAT = Format(
    name="PrefLib",
    about="A .wmd graph, with its blood groups and cPRA in a .dat file beside it.",
    extensions=(".wmd",),
    recognises=recognises,
    read=read,
    write=write,
    losses=_losses,
    companions=(_DAT,),
)
