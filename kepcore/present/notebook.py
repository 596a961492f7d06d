"""
Parts in a notebook. A topic registers a ``View`` for each type of result, with ``@views.register``.

A frame's column names are public, so a topic gives them apart from the headings of its Tables.
"""

import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias, TypeVar

from kepcore.model import InputError
from kepcore.model.notes import for_a_picture
from kepcore.present.network import Network, network_figure
from kepcore.present.parts import (
    Caveat,
    Figure,
    Part,
    Table,
    of_kind,
    shortened,
)
from kepcore.present.theme import Chart, Plot, label

if TYPE_CHECKING:
    import pandas as pd

Frame: TypeAlias = "pd.DataFrame"  # by name, so that a topic need not import pandas

T = TypeVar("T")

MOST_ROWS = 20
_CAPTION_WIDTH = 110  # characters
_CAPTION_LINE = 15  # pixels


@dataclass(frozen=True)
class View:
    """
    A result in a notebook.

    Parameters
    ----------
    summary
        A few words for ``repr``.
    parts
        What a cell shows. The first Figure is what ``plot`` returns.
    data
        Builds what ``to_frame`` returns. The default is the first Table.
    """

    summary: str
    parts: Sequence[Part]
    data: Callable[[], Frame] | None = None

    def frame(self) -> Frame:
        if self.data:
            frame = self.data()
        else:
            table = self._first(Table)
            frame = data_frame(table.rows, table.columns)
        frame.attrs["caveats"] = self._caveats()
        return frame

    def plot(self) -> Plot:
        picture = self._first(Figure).build()
        if isinstance(picture, Network):
            picture = network_figure(picture)
        elif isinstance(picture, Chart):
            picture = picture.figure()
        return _captioned(picture, for_a_picture(c.text for c in of_kind(Caveat, self.parts)))

    def html(self) -> str:
        from kepcore.present.html import fragment

        parts = shortened(self.parts, MOST_ROWS)
        if of_kind(Table, parts) or not self.data:
            return fragment(parts)
        return fragment(parts, self.data().to_html(max_rows=MOST_ROWS, border=0, na_rep=""))

    def _first(self, kind: type[T]) -> T:
        for part in of_kind(kind, self.parts):
            return part
        raise InputError(f"This result has no {kind.__name__.lower()}. It is told in words alone.")

    def _caveats(self) -> list[str]:
        return [str(caveat.text) for caveat in of_kind(Caveat, self.parts)]


def data_frame(rows: Iterable[Sequence[object]], columns: Iterable[str], index: str = "") -> Frame:
    """A pandas table. ``index`` names the column that labels its rows."""
    import pandas as pd

    frame = pd.DataFrame(list(rows), columns=list(columns))
    return frame.set_index(index) if index else frame


def _captioned(chart: Plot, notes: Sequence[str]) -> Plot:
    """A figure on white, with the caveats under it in an annotation named ``"caveats"``."""
    chart.update_layout(template="plotly_white")
    lines = textwrap.wrap(" ".join(notes), _CAPTION_WIDTH)
    if not lines:
        return chart
    # Plotly makes room for an axis's labels, which may stand upright, but not for annotations.
    axis = chart.layout.xaxis
    longest = min(max(map(len, axis.ticktext or [""])), 12)
    below = 8 if axis.visible is False else 56 + 6 * max(longest - 2, 0)
    room = below + _CAPTION_LINE * len(lines) + 8
    chart.add_annotation(
        name="caveats",
        text="<br>".join(map(label, lines)),
        font={"size": 11, "color": "#556"},
        align="left",
        showarrow=False,
        **{"xref": "paper", "x": 0, "xanchor": "left"},
        **{"yref": "paper", "y": 0, "yanchor": "top", "yshift": -below},
    )
    return chart.update_layout(margin_b=room, height=chart.layout.height + room - below)
