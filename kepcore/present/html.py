"""Parts as HTML: a document that needs no network and prints well, or a cell of a notebook."""

import json
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from itertools import count

import jinja2
from markupsafe import Markup

import kepcore
from kepcore.model.words import DISCLAIMER
from kepcore.present.network import Network, vis_script
from kepcore.present.parts import Caveat, Figure, Part, Section, Table, of_kind
from kepcore.present.theme import PLOTLY_CONFIG, SAVE_IMAGE, Plot, footnote

_IMAGE_BUTTONS = """
for (const format of ["svg", "png"]) {
  const chart = document.getElementById("{plot_id}"), button = document.createElement("button");
  button.textContent = `Save as ${format.toUpperCase()}`;
  button.style.marginRight = "0.5rem";
  button.onclick = () => saveImage(chart, format, document.title, %s);
  chart.parentElement.before(button);
}"""
WIDTH = 680  # pixels of text, which fit both A4 and Letter
MOST_COLUMNS = 8  # that fit beside a table's first
FONT = "Helvetica, Arial, sans-serif"
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("kepcore.present", "templates"),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
)


def document(
    title: str,
    subtitle: str,
    sections: Iterable[Section],
    caveats: Iterable[str] = (),
    *,
    wide: bool = False,
    plotly: str = "",
    layout: str = "document",
    data: object = None,
) -> str:
    """
    A whole HTML page, with the caveats and the disclaimer under its title.

    Parameters
    ----------
    wide
        Fill the window, and not the width of a printed page.
    plotly
        The file name of a copy of Plotly beside the page. Without it, the page holds its own.
    layout, data
        The name of a template that extends ``document.html``, and whatever else that needs.
    """
    from plotly.offline import get_plotlyjs

    sections = list(sections)
    parts = [part for section in sections for part in section.parts]
    caveats = list(dict.fromkeys([*caveats, *(part.text for part in of_kind(Caveat, parts))]))
    built = {id(figure): figure.build() for figure in of_kind(Figure, parts)}
    graphs = sum(isinstance(picture, Network) for picture in built.values())
    scripts = []
    if graphs < len(built) and not plotly:
        scripts.append(get_plotlyjs())
    if graphs:
        scripts.append(vis_script())
    numbers = count(1)
    page: str = _TEMPLATES.get_template(f"{layout}.html").render(
        data=data,
        title=title,
        subtitle=subtitle,
        sections=sections,
        caveats=caveats,
        disclaimer=DISCLAIMER,
        version=kepcore.__version__,
        width="none" if wide else f"{WIDTH}px",
        font=FONT,
        scripts=list(map(Markup, scripts)),
        plotly=plotly,
        built=lambda figure: built[id(figure)],
        chart=lambda figure, fluid: _chart(figure, next(numbers), wide, fluid, caveats),
    )
    return page


def fragment(parts: Sequence[Part], frame: str = "") -> str:
    """Parts, other than figures, as HTML for a notebook. ``frame`` is a table made by pandas."""
    text = [part for part in parts if not isinstance(part, Figure)]
    return _TEMPLATES.get_template("fragment.html").render(parts=text, frame=Markup(frame))


def page_table(table: Table) -> str:
    """A table for the dashboard, whose style sheet lays it out."""
    return _TEMPLATES.get_template("page_table.html").render(table=table)


def dated(*parts: str) -> str:
    """A subtitle that ends in today's date."""
    today = datetime.now(UTC)
    return " · ".join(filter(None, [*parts, f"{today.day} {today:%B %Y}"]))


def _chart(figure: Plot, number: int, wide: bool, fluid: bool, notes: list[str]) -> Markup:
    import plotly.graph_objects as go

    shown = go.Figure(figure).update_layout(template="plotly_white", font_family=FONT)
    if wide:
        shown.update_layout(height=max(figure.layout.height or 0, 560), dragmode="zoom")
    elif not fluid:  # a fixed width, since a chart is not drawn again for the printer
        shown.update_layout(width=WIDTH, font_size=12)
    config = PLOTLY_CONFIG if wide else {"displayModeBar": False}
    options = {"div_id": f"chart-{number}", "config": config}
    if wide:
        options["post_script"] = SAVE_IMAGE + _IMAGE_BUTTONS % json.dumps(footnote(notes))
    return Markup(shown.to_html(full_html=False, include_plotlyjs=False, **options))


def _halves(table: Table) -> list[Table]:
    """A table that is too wide for the page in two halves, each led by the first column."""
    first, *rest = table.columns
    if len(rest) <= MOST_COLUMNS:
        return [table]
    half = (len(rest) + 1) // 2
    return [table.select([first, *rest[:half]]), table.select([first, *rest[half:]])]


_TEMPLATES.globals.update(kind=lambda part: type(part).__name__, halves=_halves, text_writer=str)
