import pytest
from streamlit.testing.v1 import AppTest


def _script(chances):
    from kepcore.model.table import Table
    from kepcore.model.words import percent
    from kepcore.ui import show

    table = Table({"Chance": percent}, tuple((chance,) for chance in chances * 8))
    show.table(table, "chances", caveats=(), bars=["Chance"])


@pytest.mark.parametrize(
    ("chances", "shown"),
    [([2 / 3, 1.0], [0.667, 1.0]), ([2 / 3, 0.0002], [0.6667, 0.0002])],
    ids=["as in a sentence", "never to a false zero"],
)
def test_a_table_rounds_its_chances(chances, shown):
    app = AppTest.from_function(_script, args=(chances,), default_timeout=60).run()
    assert list(app.dataframe[0].value["Chance"]) == pytest.approx(shown * 8, abs=1e-9)
