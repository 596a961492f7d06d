"""Parts as PowerPoint slides: one for each section, with its chart or table beside its words."""

import io
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from pptx import Presentation
from pptx.chart.data import CategoryChartData
from pptx.dml.color import RGBColor
from pptx.enum.chart import XL_CHART_TYPE, XL_LEGEND_POSITION, XL_TICK_LABEL_POSITION, XL_TICK_MARK
from pptx.enum.text import MSO_ANCHOR, MSO_AUTO_SIZE, PP_ALIGN
from pptx.oxml.xmlchemy import OxmlElement
from pptx.util import Inches, Pt

from kepcore.model.words import DISCLAIMER
from kepcore.present import palette
from kepcore.present.parts import (
    Caption,
    Caveat,
    Facts,
    Figure,
    Heading,
    Lead,
    Numbers,
    Section,
    Source,
    Steps,
    Table,
    of_kind,
)
from kepcore.present.theme import Chart

_INK, _QUIET, _GRID = "#1B2733", "#566370", "#E6EBF0"
_LEFT, _WIDTH = 0.7, 11.93  # inches, on a slide of 13.33 by 7.5
_COVER, _TITLE_AND_TEXT = 0, 1  # layouts of python-pptx's template
_MOST_ROWS = 10
_BESIDE = (4.9, 2.05, 7.75, 4.6)  # inches: the place of a chart or a table


def slides(title: str, subtitle: str, sections: Sequence[Section], caveats: Sequence[str]) -> bytes:
    """A deck whose every slide carries the caveats and the disclaimer."""
    deck = Presentation()
    deck.slide_width, deck.slide_height = Inches(13.333), Inches(7.5)
    about = deck.core_properties
    about.title, about.author, about.last_modified_by, about.comments = title, "", "", ""
    about.created = about.modified = datetime.now(UTC)
    cover = deck.slides.add_slide(deck.slide_layouts[_COVER])
    _write(_place(cover.shapes.title, 2.5, 0.9), [title], 36, palette.PRIMARY, bold=True)
    _write(_place(cover.placeholders[1], 3.4, 1.2), [subtitle], 22, _QUIET)
    for section in sections:
        _section(deck.slides.add_slide(deck.slide_layouts[_TITLE_AND_TEXT]), section)
    raised = [caveat.text for section in sections for caveat in of_kind(Caveat, section.parts)]
    small_print = " ".join(dict.fromkeys([*caveats, *raised, DISCLAIMER]))
    for slide in deck.slides:
        footer = _box(slide, 6.75, 0.65)
        _write(footer, [small_print], 11, _QUIET)
    file = io.BytesIO()
    deck.save(file)
    return file.getvalue()


def _section(slide: Any, section: Section) -> None:
    """One slide. It has room for one exhibit: its first plain chart, or else its first table."""
    _write(_place(slide.shapes.title, 0.35, 0.55), [section.title], 20, palette.PRIMARY, bold=True)
    leads = [lead.text for lead in of_kind(Lead, section.parts)]
    _write(_box(slide, 0.85, 1.1), leads, 24, bold=True)
    charts = of_kind(Chart, [figure.build() for figure in of_kind(Figure, section.parts)])
    tables = of_kind(Table, section.parts)
    body = _place(slide.placeholders[1], 2.15, 4.5, 3.9 if charts or tables else _WIDTH)
    for part in section.parts:
        match part:
            case str():
                _write(body, [part], 17)
            case Lead(detail=detail) if detail:
                _write(body, [detail], 17)
            case Heading(text):
                _write(body, [text], 17, bold=True)
            case Caption(text):
                _write(body, [text], 13, _QUIET)
            case Source(lines):
                _write(body, [" ".join(lines)], 13, _QUIET)
            case Numbers(numbers):
                _write(body, [f"{n.label}: {n.text} {n.beside}".strip() for n in numbers], 17)
            case Facts(facts):
                _write(body, [f"{label}: {value}" for label, value in facts.items()], 17)
            case Steps(steps, numbered):
                for paragraph in _write(body, steps, 20):
                    _mark(paragraph, "a:buAutoNum" if numbered else "a:buChar")
            case Figure(alt=alt) if alt and not charts:
                _write(body, [alt], 13, _QUIET)
    if charts:
        _chart(slide, charts[0])
    elif tables:
        _table(slide, tables[0])
    if not body.text_frame.text:
        body.element.getparent().remove(body.element)


def _table(slide: Any, table: Table) -> None:
    rows = [list(table.columns), *table.written[:_MOST_ROWS]]
    if len(table.rows) > _MOST_ROWS:
        rows.append([f"and {len(table.rows) - _MOST_ROWS:,} more"])
    place = map(Inches, (*_BESIDE[:3], 0.36 * len(rows)))
    drawn = slide.shapes.add_table(len(rows), len(table.columns), *place).table
    for y, row in enumerate(rows):
        for x, text in enumerate(row):
            _write(drawn.cell(y, x), [text], 12, _INK if y else "#FFFFFF", bold=not y)


def _box(slide: Any, top: float, height: float) -> Any:
    return _place(slide.shapes.add_textbox(0, 0, 0, 0), top, height)


def _place(shape: Any, top: float, height: float, width: float = _WIDTH) -> Any:
    shape.left, shape.top, shape.width, shape.height = map(Inches, (_LEFT, top, width, height))
    frame = shape.text_frame
    frame.word_wrap, frame.vertical_anchor = True, MSO_ANCHOR.TOP
    frame.auto_size = MSO_AUTO_SIZE.TEXT_TO_FIT_SHAPE
    return shape


def _write(
    shape: Any, texts: Sequence[str], size: int, colour: str = _INK, *, bold: bool = False
) -> list[Any]:
    """Add a plain paragraph for each text."""
    frame, added = shape.text_frame, []
    for text in texts:
        paragraph = frame.add_paragraph() if frame.text else frame.paragraphs[0]
        paragraph.alignment, paragraph.space_after = PP_ALIGN.LEFT, Pt(12)
        _mark(paragraph, "a:buNone")
        run = paragraph.add_run()
        run.text = text.encode("utf-8", "backslashreplace").decode()
        _style(run.font, size, colour, bold=bold)
        added.append(paragraph)
    return added


def _mark(paragraph: Any, tag: str) -> None:
    """Give a paragraph a number, a bullet or neither, for which python-pptx has no property."""
    settings, indent = paragraph._p.get_or_add_pPr(), 0 if tag == "a:buNone" else Inches(0.5)
    settings.remove_all("a:buNone")
    settings.attrib.update({"marL": str(indent), "indent": str(-indent)})
    mark = OxmlElement(tag)
    mark.attrib.update(
        {"a:buAutoNum": {"type": "arabicPeriod"}, "a:buChar": {"char": "•"}}.get(tag, {})
    )
    settings.append(mark)


def _style(font: Any, size: int, colour: str = _INK, *, bold: bool = False) -> None:
    font.size, font.bold, font.name, font.color.rgb = Pt(size), bold, "Arial", _rgb(colour)


def _rgb(colour: str) -> Any:
    return RGBColor(*bytes.fromhex(colour.removeprefix("#")))


def _chart(slide: Any, chart: Chart) -> None:
    if not chart.categories:
        return
    numbers = {"rows": "General", "columns": "0.0", "chances": "0%"}[chart.kind]
    data = CategoryChartData(number_format=numbers)
    data.categories = chart.categories
    for name, values in chart.series.items():
        data.add_series(name, values)
    bars = XL_CHART_TYPE.BAR_CLUSTERED if chart.kind == "rows" else XL_CHART_TYPE.COLUMN_CLUSTERED
    kind = XL_CHART_TYPE.LINE if chart.has_lines else bars
    frame = slide.shapes.add_chart(kind, *map(Inches, _BESIDE), data)
    frame.name, drawn = chart.title, frame.chart
    _style(drawn.font, 14)
    titles = [(drawn.chart_title, chart.title, True)]
    titles += [(drawn.category_axis.axis_title, chart.axis, False)] if chart.axis else []
    for title, text, bold in titles:
        title.text_frame.text = text
        _style(title.text_frame.paragraphs[0].runs[0].font, 14, bold=bold)
    drawn.has_legend = chart.kind != "rows"
    if drawn.has_legend:
        drawn.legend.position, drawn.legend.include_in_layout = XL_LEGEND_POSITION.TOP, False
    _axes(drawn, chart)
    plot = drawn.plots[0]
    if chart.has_lines:
        drawn.category_axis.tick_label_position = XL_TICK_LABEL_POSITION.NONE
        for series, colour in zip(plot.series, chart.colours, strict=True):
            series.smooth, series.format.line.color.rgb = False, _rgb(colour)
            series.format.line.width = Pt(3)
        return
    plot.gap_width, plot.vary_by_categories = 50, False
    plot.has_data_labels = len(chart.categories) <= 8
    parts = plot.series[0].points if chart.kind == "rows" else plot.series
    for part, colour in zip(parts, chart.colours, strict=True):
        part.format.fill.solid()
        part.format.fill.fore_color.rgb = _rgb(colour)


def _axes(drawn: Any, chart: Chart) -> None:
    names, values = drawn.category_axis, drawn.value_axis
    names.reverse_order, names.major_tick_mark = chart.kind == "rows", XL_TICK_MARK.NONE
    values.visible = values.has_major_gridlines = chart.kind == "chances"
    values.minimum_scale = 0
    if chart.kind == "chances":
        values.maximum_scale, values.major_unit = 1, 0.25
        values.tick_labels.number_format = "0%"
        values.major_gridlines.format.line.color.rgb = _rgb(_GRID)
        values.format.line.fill.background()
