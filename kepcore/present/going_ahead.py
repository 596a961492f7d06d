"""What is expected to go ahead, as Parts."""

import pandas as pd

from kepcore import views
from kepcore.analysis.going_ahead import GoAhead
from kepcore.charts.going_ahead import going_ahead_figure
from kepcore.present.notebook import View


@views.register
def _go_ahead(ahead: GoAhead) -> View:
    chances = {"chance": ahead.lottery.probabilities, "go_ahead": ahead.probabilities}

    def table() -> pd.DataFrame:
        return pd.DataFrame({name: dict(one) for name, one in chances.items()}).rename_axis("pair")

    summary = f"about {ahead.expected_transplants:.1f} transplants"
    caveats = [*ahead.lottery.caveats, *ahead.caveats]
    return View.of(summary, ahead.sentence(), table, lambda: going_ahead_figure(ahead), caveats)
