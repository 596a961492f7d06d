"""Excel and OpenDocument workbooks, read in a process whose memory and time are watched."""

import json
import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial

import psutil

from kepcore.formats.account import Account, quoted
from kepcore.formats.archives import damage_reported, is_zip, open_zip, unpacked_size
from kepcore.formats.limits import MAX_BYTES, MAX_CELLS
from kepcore.formats.source import Source
from kepcore.formats.tables import workbook_process
from kepcore.formats.tables.sheet import Sheet, trimmed
from kepcore.model import InputError

_BASE_MEMORY, _MEMORY_PER_BYTE = 150_000_000, 40
_BASE_SECONDS, _SECONDS_PER_BYTE = 30, 2e-6
# calamine reads these as empty cells, and an empty list of antibodies suits every donor.
_ERROR_CELL = re.compile(rb'<c r="(\w{2,10})"[^<>]{0,200} t="e"')
_UNSET_FORMULA = re.compile(
    rb'<c r="(\w{2,10})"(?: s="\d+")?><f>[^<]{0,9000}</f>(?:<v ?/>|<v></v>)?</c>'
)


def read_workbook(source: Source, account: Account) -> list[Sheet]:
    """The visible sheets that hold anything."""
    size = _checked_size(source) if is_zip(source) else len(source.data)
    sheets = []
    for name, rows in json.loads(_cells(source, size)):
        if rows is None:
            account.left_out(f"the hidden sheet {quoted(name)}.")
            continue
        sheet = Sheet(name, f"{source.name}, sheet {quoted(name)}")
        for number, cells in rows:
            sheet.add(number, map(trimmed, cells))
        if sheet.rows:
            sheets.append(sheet)
    return sheets


def _checked_size(source: Source) -> int:
    size = 0
    with damage_reported(), open_zip(source) as archive:
        for info in archive.infolist():
            size += unpacked_size(partial(archive.open, info), MAX_BYTES - size)
            if sheet := re.fullmatch(r"xl/worksheets/sheet(\d+)\.xml", info.filename):
                _refuse_lost_values(archive.read(info), sheet[1])
    return size


def _refuse_lost_values(xml: bytes, sheet: str) -> None:
    if b't="e"' in xml and (cell := _ERROR_CELL.search(xml)):
        raise InputError(
            f"Cell {cell[1].decode()} of sheet number {sheet} shows an error such as #N/A or "
            "#REF!. Correct or clear it."
        )
    if b"<f>" in xml and (cell := _UNSET_FORMULA.search(xml)):
        raise InputError(
            f"Cell {cell[1].decode()} of sheet number {sheet} holds a formula that was never "
            "worked out. Open the workbook in a spreadsheet program and save it again."
        )


def _cells(source: Source, size: int) -> bytes:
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
        file.write(source.data)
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
    if process.returncode == workbook_process.TOO_LARGE or b"memory alloc" in complaint:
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
