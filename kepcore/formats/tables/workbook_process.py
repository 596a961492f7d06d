"""
Prints the cells of the workbook on standard input as JSON, with what is marked on them by hand.

It runs as a process of its own because calamine builds every sheet as a full grid, and ends the
whole process when that does not fit in memory. It imports nothing of kepcore, to start quickly.
calamine reads only values, so each kind of workbook is read a second time for the rest.
"""

import colorsys
import io
import json
import posixpath
import re
import sys
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from functools import cache
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile, is_zipfile

from python_calamine import (
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

TOO_LARGE = 3
LOCKED = 4
STRUCK = "struck through"
_MOST_REPEATS = 10_000  # an ods file ends each row, and each sheet, with a vast empty repeat
_HUES = {
    15: "red",
    42: "orange",
    70: "yellow",
    170: "green",
    255: "blue",
    335: "purple",
    361: "red",
}

Cell = tuple[int, int]  # row and column, from 0
Colour = tuple[int, ...] | None
Look = list[str]  # such as ["red fill", "bold"]


@dataclass
class Marks:
    """
    What calamine does not tell of a sheet.

    Parameters
    ----------
    lost
        The cells that show an error such as #REF!, or hold a formula with no saved value.
    filters
        For each column that is filtered, the texts that the filter lets through.
    """

    looks: dict[Cell, Look] = field(default_factory=dict)
    comments: list[tuple[Cell, str]] = field(default_factory=list)
    lost: dict[Cell, str] = field(default_factory=dict)
    hidden_rows: list[int] = field(default_factory=list)
    filters: dict[int, set[str]] = field(default_factory=dict)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)


def _look(fill: Colour, ink: Colour, effects: dict[str, object]) -> Look:
    """A cell's formatting in words. A white fill and black text are none."""
    look = [name for name, applies in effects.items() if applies]
    if fill and min(fill) < 252:
        look.append(f"{_colour_name(fill)} fill")
    if ink and max(ink) > 70:
        look.append(f"{_colour_name(ink)} text")
    return look


def _colour_name(colour: tuple[int, ...]) -> str:
    hue, lightness, _ = colorsys.rgb_to_hls(*(part / 255 for part in colour))
    name = next(name for end, name in _HUES.items() if 360 * hue < end)
    if max(colour) - min(colour) < 12:
        name = "grey"
    return f"pale {name}" if lightness > 0.8 else name


def _from_hex(text: str) -> Colour:
    digits = re.search(r"[0-9a-fA-F]{6}$", text)
    return tuple(bytes.fromhex(digits[0])) if digits else None


def _attributes(element: Element) -> dict[str, str]:
    """An element's attributes, without their namespaces."""
    return {name.rpartition("}")[2]: value for name, value in element.items()}


@cache
def _column_at(letters: str) -> int:
    before = _column_at(letters[:-1]) + 1 if letters[1:] else 0
    return 26 * before + ord(letters[-1]) - ord("A")


def _cell_at(reference: str) -> Cell:
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]) - 1, _column_at(letters)


class _Xlsx:
    """The marks of an xlsx workbook. openpyxl would take ten times as long to load them."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._book = self._xml("xl/workbook.xml")
        scheme = self._xml("xl/theme/theme1.xml").findall(".//{*}clrScheme/*/*")
        self._theme = [_from_hex(each.get("lastClr") or each.get("val", "")) for each in scheme]
        self._theme[:4] = [*self._theme[:2][::-1], *self._theme[2:4][::-1]]  # as Excel counts them
        styles = self._xml("xl/styles.xml")
        fonts = styles.findall("{*}fonts/{*}font")
        fills = styles.findall("{*}fills/{*}fill")
        self._styles = {
            str(index): self._look(fonts[int(xf.get("fontId", 0))], fills[int(xf.get("fillId", 0))])
            for index, xf in enumerate(
                styles.findall("{*}cellXfs/{*}xf") if fonts and fills else ()
            )
        }
        strings = enumerate(self._xml("xl/sharedStrings.xml"))
        self._strings = {
            str(index): self._look_of_runs(text)
            for index, text in strings
            if any(part.tag.endswith("}r") for part in text)
        }
        # A program that cannot work formulas out saves 0 for each, and asks Excel to do so.
        self._uncalculated = self._book.find("{*}calcPr[@fullCalcOnLoad='1']") is not None

    def marks(self) -> dict[str, Marks]:
        parts = self._related("xl/workbook.xml")
        sheets = map(_attributes, self._book.iterfind(".//{*}sheet"))
        return {sheet["name"]: self._sheet(parts[sheet["id"]]) for sheet in sheets}

    def _xml(self, path: str) -> Element:
        if path in self._archive.namelist():
            return fromstring(self._archive.read(path))
        return Element("missing")

    def _related(self, path: str) -> dict[str, str]:
        folder, name = posixpath.split(path)
        links = self._xml(f"{folder}/_rels/{name}.rels")
        paths = {link.attrib["Id"]: posixpath.join(folder, link.attrib["Target"]) for link in links}
        return {key: posixpath.normpath(target).lstrip("/") for key, target in paths.items()}

    def _colour(self, element: Element | None) -> Colour:
        given = {} if element is None else element.attrib
        colour = _from_hex(given.get("rgb", ""))
        if "indexed" in given:
            from openpyxl.styles.colors import COLOR_INDEX

            colour = _from_hex(dict(enumerate(COLOR_INDEX[:64])).get(int(given["indexed"]), ""))
        elif "theme" in given:
            colour = dict(enumerate(self._theme)).get(int(given["theme"]))
        tint = float(given.get("tint", 0))
        towards = 255 if tint > 0 else 0
        return colour and tuple(round(part + abs(tint) * (towards - part)) for part in colour)

    def _look(self, font: Element, fill: Element) -> Look:
        tags = {STRUCK: "strike", "bold": "b", "italic": "i", "underlined": "u"}
        effects: dict[str, object] = {}
        for effect, tag in tags.items():
            for element in font.findall("{*}" + tag):
                effects[effect] = element.get("val") not in ("0", "false", "none")
        paint = fill.find("*[@patternType]/{*}fgColor")
        if fill.find("*[@patternType='none']") is not None:
            paint = None
        return _look(self._colour(paint), self._colour(font.find("{*}color")), effects)

    def _look_of_runs(self, text: Element) -> Look:
        fonts = text.iterfind(".//{*}rPr")
        return [word for font in fonts for word in self._look(font, Element("fill"))]

    def _sheet(self, path: str) -> Marks:
        marks = Marks()
        row = -1
        for _, element in iterparse(self._archive.open(path)):
            if element.tag.endswith("}row"):
                row = int(element.get("r", row + 2)) - 1
                self._row(element, row, marks)
                element.clear()
            elif element.tag.endswith("}autoFilter"):
                _read_filter(element, marks)
        for part in self._related(path).values():
            if part.endswith(".xml"):
                self._attachment(self._xml(part), marks)
        return marks

    def _row(self, element: Element, row: int, marks: Marks) -> None:
        if element.get("hidden") in ("1", "true"):
            marks.hidden_rows.append(row)
        row_style = element.get("s", "0")
        namespace = element.tag.removesuffix("row")
        for position, cell in enumerate(element):
            kind = cell.get("t")
            value = cell.findtext(namespace + "v")
            look = self._styles.get(cell.get("s", row_style), [])
            if kind == "s" and value in self._strings:
                look = look + self._strings[value]
            elif kind == "inlineStr" and next(cell.iter(namespace + "rPr"), None) is not None:
                look = look + self._look_of_runs(cell)
            lost = (value or "#ERROR!") if kind == "e" else None
            formula = cell.findtext(namespace + "f")
            is_saved = value is not None and (value or kind == "str")
            if formula is not None and (not is_saved or (self._uncalculated and value == "0")):
                lost = f"={formula}"
            if look or lost:
                letters = cell.get("r", "").rstrip("0123456789")
                place = row, _column_at(letters) if letters else position
                marks.looks[place] = look
                if lost:
                    marks.lost[place] = lost

    def _attachment(self, part: Element, marks: Marks) -> None:
        """Comments, text boxes and the filters of tables."""
        for comment in part.iterfind(".//{*}comment"):
            text = "".join(run.text or "" for run in comment.iterfind(".//{*}t"))
            marks.comments.append((_cell_at(comment.attrib["ref"]), text))
        for box in part.iterfind(".//{*}txBody"):
            text = " ".join(run.text or "" for run in box.iterfind(".//{*}t"))
            marks.comments.append(((-1, 0), text))
        for auto_filter in part.iterfind("{*}autoFilter"):
            _read_filter(auto_filter, marks)


def _read_filter(auto_filter: Element, marks: Marks) -> None:
    _, left = _cell_at(auto_filter.get("ref", "A1").partition(":")[0])
    for column in auto_filter.iterfind("{*}filterColumn[@colId]"):
        shown = {each.get("val", "") for each in column.iterfind(".//{*}filter")}
        if len(column):
            marks.filters[left + int(column.attrib["colId"])] = shown


def _ods_styles(*documents: Element) -> dict[str, Look]:
    settings: dict[str, dict[str, str]] = {}
    for style in (style for document in documents for style in document.iterfind(".//{*}style")):
        own = _attributes(style)
        inherited = settings.get(own.get("parent-style-name", ""), {})
        settings[own["name"]] = inherited | {k: v for e in style for k, v in _attributes(e).items()}
    looks = {}
    for name, given in settings.items():
        effects: dict[str, object] = {
            STRUCK: given.get("text-line-through-style", "none") != "none",
            "bold": given.get("font-weight") == "bold",
            "italic": given.get("font-style") == "italic",
            "underlined": given.get("text-underline-style", "none") != "none",
        }
        fill = _from_hex(given.get("background-color", ""))
        looks[name] = _look(fill, _from_hex(given.get("color", "")), effects)
    return looks


def _ods_marks(archive: ZipFile) -> dict[str, Marks]:
    content = fromstring(archive.read("content.xml"))
    named = [fromstring(archive.read(name)) for name in archive.namelist() if name == "styles.xml"]
    styles = _ods_styles(*named, content)
    sheets: dict[str, Marks] = defaultdict(Marks)
    for table in content.iterfind(".//{*}table"):
        marks = sheets[_attributes(table).get("name", "")]
        defaults: list[str] = []
        for column in map(_attributes, table.iterfind(".//{*}table-column")):
            repeats = min(int(column.get("number-columns-repeated", 1)), _MOST_REPEATS)
            defaults += [column.get("default-cell-style-name", "")] * repeats
        top = 0
        for row in table.iterfind(".//{*}table-row"):
            about = _attributes(row)
            height = int(about.get("number-rows-repeated", 1))
            if row.find(".//{*}p") is not None:
                row_style = about.get("default-cell-style-name")
                for number in range(top, top + min(height, _MOST_REPEATS)):
                    if about.get("visibility") == "collapse":
                        marks.hidden_rows.append(number)
                    own = [row_style] * len(defaults) if row_style else defaults
                    _ods_row(row, number, own, styles, marks)
            top += height
    return sheets


def _ods_row(
    element: Element, row: int, defaults: list[str], styles: dict[str, Look], marks: Marks
) -> None:
    left = 0
    for cell in element:
        about = _attributes(cell)
        names = [_attributes(span).get("style-name", "") for span in cell.iterfind("{*}p/{*}span")]
        names.append(about.get("style-name") or "".join(defaults[left : left + 1]))
        look = [word for name in names for word in styles.get(name, ())]
        width = int(about.get("number-columns-repeated", 1))
        unsaved = "formula" in about and "value-type" not in about and cell.find("{*}p") is None
        for column in range(left, left + min(width, 100)):
            if look:
                marks.looks[row, column] = look
            if unsaved or about.get("value-type") == "error":
                marks.lost[row, column] = about["formula"] if unsaved else "#ERROR!"
        for note in cell.iterfind("{*}annotation"):
            lines = ("".join(line.itertext()) for line in note.iterfind("{*}p"))
            marks.comments.append(((row, left), " ".join(lines)))
        bottom = row + int(about.get("number-rows-spanned", 1)) - 1
        right = left + int(about.get("number-columns-spanned", 1)) - 1
        if (bottom, right) != (row, left):
            marks.merged.append(((row, left), (bottom, right)))
        left += width


def _xls_marks(data: bytes) -> dict[str, Marks]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=sys.stderr)
    styles = []
    for style in book.xf_list:
        font = book.font_list[style.font_index]
        fill = style.background.pattern_colour_index if style.background.fill_pattern else None
        effects = {STRUCK: font.struck_out, "bold": font.weight > 400, "italic": font.italic}
        colours = book.colour_map
        styles.append(_look(colours.get(fill), colours.get(font.colour_index), effects))
    sheets: dict[str, Marks] = defaultdict(Marks)
    for sheet in book.sheets():
        marks = sheets[sheet.name]
        marks.hidden_rows = [row for row, about in sheet.rowinfo_map.items() if about.hidden]
        marks.comments = [(cell, note.text) for cell, note in sheet.cell_note_map.items()]
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                marks.looks[row, column] = styles[cell.xf_index]
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    marks.lost[row, column] = "#ERROR!"
    return sheets


def _is_ods(data: bytes) -> bool:
    return is_zipfile(io.BytesIO(data)) and "content.xml" in ZipFile(io.BytesIO(data)).namelist()


def _marks(data: bytes) -> dict[str, Marks]:
    if not is_zipfile(io.BytesIO(data)):
        return _xls_marks(data)
    archive = ZipFile(io.BytesIO(data))
    return _ods_marks(archive) if _is_ods(data) else _Xlsx(archive).marks()


def _text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e17 else repr(value)
    # A spreadsheet takes an allele such as 01:01 for a time, and 24:02 for a duration.
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    elif isinstance(value, datetime) and value.year <= 1900:
        value = value - datetime(1899, 12, 31)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        if minutes % 60 == 0 or value.days >= 42:
            return f"{value.days} days"
        clock = f"{minutes // 60:02}:{minutes % 60:02}"
        return f"{clock}:{seconds:02}" if seconds else clock
    return value.isoformat()[:10] if isinstance(value, date) else str(value)


def _contents(sheet: CalamineSheet, marks: Marks) -> dict[str, object]:
    """A sheet as JSON, with rows numbered from 1."""
    top, left = sheet.start or (0, 0)
    grid = {
        number: [""] * left + [*map(_text, row)]
        for number, row in enumerate(sheet.to_python(), top)
        if row.count("") < len(row)
    }
    for (row, column), text in marks.lost.items():
        cells = grid.setdefault(row, [])
        cells += [""] * (column + 1 - len(cells))
        cells[column] = text
    # A cell merged down over a patient's rows belongs to each of them.
    for (first, column), (last, right) in marks.merged:
        if column == right and column < len(grid.get(first, ())):
            for row in range(first, min(last, first + _MOST_REPEATS) + 1):
                if column < len(grid.get(row, ())):
                    grid[row][column] = grid[first][column]
                    marks.looks[row, column] = marks.looks.get((first, column), [])

    def is_filtered_out(row: int) -> bool:
        cells = dict(enumerate(grid.get(row, ())))
        return any(cells.get(column) not in shown for column, shown in marks.filters.items())

    looks = ((*cell, look) for cell, look in marks.looks.items() if look and cell[0] in grid)
    return {
        "rows": [(row + 1, grid[row]) for row in sorted(grid)],
        "looks": [(row + 1, column, ", ".join(sorted({*look}))) for row, column, look in looks],
        "lost": [(row + 1, column) for row, column in marks.lost],
        "hidden_rows": [row + 1 for row in marks.hidden_rows if not is_filtered_out(row)],
        "comments": [(row + 1, column, text) for (row, column), text in marks.comments],
        "spans": [
            (row + 1, first, last) for (row, first), (_, last) in marks.merged if last > first
        ],
    }


def _main(most_cells: int) -> None:
    data = sys.stdin.buffer.read()
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except PasswordError:
        sys.exit(LOCKED)
    knows_merges = not _is_ods(data)  # calamine refuses the question for ods
    sheets = []
    for about in workbook.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = workbook.get_sheet_by_name(about.name, load_merged_cells=knows_merges)
            most_cells -= sheet.height * (sheet.total_width + 1)
            if most_cells < 0:
                sys.exit(TOO_LARGE)
            sheets.append((sheet, about.visible != SheetVisibleEnum.Visible))
    marks = _marks(data)
    contents = []
    for sheet, hidden in sheets:
        marked = marks.get(sheet.name, Marks())
        if knows_merges:
            marked.merged = sheet.merged_cell_ranges
        contents.append({"name": sheet.name, "hidden": hidden, **_contents(sheet, marked)})
    sys.stdout.buffer.write(json.dumps(contents).encode())


if __name__ == "__main__":
    _main(int(sys.argv[1]))
