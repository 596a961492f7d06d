"""What every pool and result offers in a notebook."""

from typing import TYPE_CHECKING

from kepcore.views import view

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go


class Displayed:
    """Gives a result a short ``repr``, a table and a figure. A dataclass needs ``repr=False``."""

    def to_frame(self) -> "pd.DataFrame":
        """The result as a pandas table. Its ``attrs["caveats"]`` holds the caveats."""
        return view(self).frame()

    def plot(self) -> "go.Figure":
        """The result as a Plotly figure, with its caveats underneath."""
        return view(self).plot()

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {view(self).summary}>"

    def _repr_html_(self) -> str:
        return view(self).html()
