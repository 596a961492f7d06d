"""Excel and OpenDocument workbooks, read in a process whose memory and time are watched."""

import io
import json
import re
import zipfile
from functools import partial

from kepcore.formats.archives import damage_reported, open_zip, unpacked_size
from kepcore.formats.tables import workbook_process
from kepcore.formats.tables.sheet import Sheet, trimmed
from kepcore.model import InputError
from kepcore.model.errors import quoted
from kepcore.runtime.processes import run_capped
from kepcore.storage.limits import MAX_BYTES, MAX_CELLS
from kepcore.storage.source import Source

_BASE_MEMORY, _MEMORY_PER_BYTE = 150_000_000, 40
_BASE_SECONDS, _SECONDS_PER_BYTE = 30, 2e-6
# calamine reads these as empty cells, and an empty list of antibodies suits every donor.
# So they are first turned into the text that they show.
_ERROR_CELL = re.compile(rb'(<c [^<>]{0,80}?) t="e"')
_UNSET_FORMULA = re.compile(
    rb'(<c r="\w{2,10}"(?: s="\d+")?)><f>([^<]{0,9000})</f>(?:<v ?/>|<v></v>)?</c>'
)


def read_workbook(source: Source) -> list[Sheet]:
    """The sheets that hold anything, with what is marked on them by hand."""
    data, size = _prepared(source) if source.is_zip else (source.data, len(source.data))
    sheets = []
    for found in json.loads(_cells(data, size)):
        name = found["name"]
        sheet = Sheet(name, f"{source.name}, sheet {quoted(name)}", hidden=found["hidden"])
        for number, cells in found["rows"]:
            sheet.add(number, map(trimmed, cells))
        for number, column in found["struck"]:
            sheet.struck.setdefault(number, set()).add(column)
        sheet.hidden_rows = set(found["hidden_rows"])
        sheet.comments = [(number, text) for number, text in found["comments"]]
        sheet.spans = {(number, first): last for number, first, last in found["spans"]}
        if sheet.rows:
            sheets.append(sheet)
    return sheets


def _prepared(source: Source) -> tuple[bytes, int]:
    """The zipped workbook to hand to calamine, and its size once unpacked."""
    size = 0
    with damage_reported(), open_zip(source) as archive:
        parts = archive.infolist()
        for part in parts:
            size += unpacked_size(partial(archive.open, part), MAX_BYTES - size)
        changed = {}
        for part in parts:
            if part.filename.startswith("xl/worksheets/"):
                xml = archive.read(part)
                if b't="e"' in xml or b"<f>" in xml:
                    xml = _UNSET_FORMULA.sub(rb'\1 t="str"><v>=\2</v></c>', xml)
                    changed[part.filename] = _ERROR_CELL.sub(rb'\1 t="str"', xml)
        if not changed:
            return source.data, size
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as copy:
            for name in dict.fromkeys(archive.namelist()):
                copy.writestr(name, changed.get(name) or archive.read(name))
    return packed.getvalue(), size


def _cells(data: bytes, size: int) -> bytes:
    too_large = InputError(
        f"Its sheets span too many cells (the limit is {MAX_CELLS:,}, and fewer if most are "
        "empty). Delete stray cells far below or to the right of the table, or save it as CSV."
    )
    damaged = InputError(
        "It cannot be read as a workbook: it is damaged, cut off or another kind of document. "
        "Save it again as .xlsx or CSV."
    )
    try:
        process = run_capped(
            [workbook_process.__file__, str(MAX_CELLS)],
            data,
            memory=_BASE_MEMORY + _MEMORY_PER_BYTE * size,
            seconds=_BASE_SECONDS + _SECONDS_PER_BYTE * size,
        )
    except (MemoryError, TimeoutError) as error:
        raise too_large if isinstance(error, MemoryError) else damaged from None
    if process.returncode == workbook_process.LOCKED:
        raise InputError("It is protected by a password. Save a copy without one.")
    if process.returncode == workbook_process.TOO_LARGE or re.search(
        b"memory alloc|limit exceeded", process.stderr
    ):
        raise too_large
    if process.returncode:
        raise damaged
    return process.stdout
