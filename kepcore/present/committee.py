"""The committee's questions, as Parts."""

from functools import partial

import pandas as pd

from kepcore import views
from kepcore.charts.committee import finding_figure
from kepcore.model.words import count
from kepcore.present.notebook import View
from kepcore.wording import committee


@views.register
def _finding(found: committee.Finding) -> View:
    told = committee.answer(found)
    table, figure = partial(pd.DataFrame, told.rows), partial(finding_figure, found)
    summary = count(len(told.rows), "row") + ", unfinished" * (not found.finished)
    return View.of(summary, told.headline, table, figure, [told.method, *found.caveats])
