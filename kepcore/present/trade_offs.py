"""What fairness costs, as Parts."""

from collections.abc import Sequence

import pandas as pd

from kepcore import views
from kepcore.analysis.trade_offs import PriceOfFairness, Step
from kepcore.charts.equity import price_figure
from kepcore.model.words import count
from kepcore.present.notebook import View


@views.register
def _price(price: PriceOfFairness) -> View:
    def table() -> pd.DataFrame:
        return pd.DataFrame(price.steps, columns=Step._fields).set_index("slack")

    summary = count(len(price.steps), "slack")
    return View.of(summary, price.sentence(), table, lambda: price_figure(price), price.caveats)


def _index(labels: Sequence[str], name: str = "pair") -> "pd.Index[str]":
    return pd.Index(list(labels), name=name)
