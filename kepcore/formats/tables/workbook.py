"""Excel and OpenDocument workbooks, read in a process whose memory and time are watched."""

import io
import json
import re
import subprocess
import sys
import tempfile
import time
import zipfile
from contextlib import suppress
from functools import partial

import psutil

from kepcore.formats.archives import damage_reported, open_zip, unpacked_size
from kepcore.formats.import_log import ImportLog
from kepcore.formats.tables import workbook_process
from kepcore.formats.tables.sheet import Sheet, trimmed
from kepcore.model import InputError
from kepcore.model.errors import quoted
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


def read_workbook(source: Source, log: ImportLog) -> list[Sheet]:
    """The visible sheets that hold anything."""
    data, size = _prepared(source) if source.is_zip else (source.data, len(source.data))
    sheets = []
    for name, rows in json.loads(_cells(data, size)):
        if rows is None:
            log.left_out(f"the hidden sheet {quoted(name)}.")
            continue
        sheet = Sheet(name, f"{source.name}, sheet {quoted(name)}")
        for number, cells in rows:
            sheet.add(number, map(trimmed, cells))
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
    command = [sys.executable, "-P", workbook_process.__file__, str(MAX_CELLS)]
    deadline = time.monotonic() + _BASE_SECONDS + _SECONDS_PER_BYTE * size
    with tempfile.TemporaryFile() as file:
        file.write(data)
        file.seek(0)
        with psutil.Popen(
            command, stdin=file, stdout=subprocess.PIPE, stderr=subprocess.PIPE
        ) as process:
            while True:
                with suppress(subprocess.TimeoutExpired):
                    cells, complaint = process.communicate(timeout=0.02)
                    break
                greedy = _memory(process) > _BASE_MEMORY + _MEMORY_PER_BYTE * size
                if greedy or time.monotonic() > deadline:
                    for member in _family(process):
                        with suppress(psutil.Error):
                            member.kill()
                    raise too_large if greedy else damaged
    if process.returncode == workbook_process.LOCKED:
        raise InputError("It is protected by a password. Save a copy without one.")
    if process.returncode == workbook_process.TOO_LARGE or re.search(
        b"memory alloc|limit exceeded", complaint
    ):
        raise too_large
    if process.returncode:
        raise damaged
    return bytes(cells)


def _family(process: psutil.Process) -> list[psutil.Process]:
    # On Windows a virtual environment's python is a launcher, and its child does the work.
    with suppress(psutil.Error):
        if sys.platform == "win32":
            return [*process.children(), process]
    return [process]


def _memory(process: psutil.Process) -> int:
    with suppress(psutil.Error):
        return sum(member.memory_info().rss for member in _family(process))
    return 0
