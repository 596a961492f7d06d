"""What every pool and result offers in a notebook."""

from importlib import import_module
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go


class View(Protocol):
    """How one type of result is shown. ``kepcore.charts.notebook`` has a view for each."""

    @property
    def summary(self) -> str: ...
    def frame(self) -> "pd.DataFrame": ...
    def plot(self) -> "go.Figure": ...
    def html(self) -> str: ...


class Displayed:
    """Gives a result a short ``repr``, a table and a figure. A dataclass needs ``repr=False``."""

    def to_frame(self) -> "pd.DataFrame":
        """The result as a pandas table. Its ``attrs["caveats"]`` holds the caveats."""
        return self._view().frame()

    def plot(self) -> "go.Figure":
        """The result as a Plotly figure, with its caveats underneath."""
        return self._view().plot()

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._view().summary}>"

    def _repr_html_(self) -> str:
        return self._view().html()

    def _view(self) -> View:
        # The one exception to the order of imports: charts stand above the results they draw.
        view: View = import_module("kepcore.charts.notebook").view(self)
        return view
