"""Where a pool comes from, other than a file: an example or a generator."""

from dataclasses import dataclass, field
from typing import NoReturn

import pandas as pd
import streamlit as st

from kepcore.formats import Source
from kepcore.generate import MODELS, generate_pool
from kepcore.generate.examples import EXAMPLES, example
from kepcore.generate.fitting import fit_tables
from kepcore.generate.tables import Tables, parse_tables, published_tables
from kepcore.model import InputError
from kepcore.ui import page, show, state, widgets
from kepcore.ui.text import safe
from kepcore.ui.views.pool.editor import errors_in_place

_MOST_PAIRS = 5_000  # drawn in about a second
GENERATORS = {
    "uk": "UK, 2022",
    "nkr": "US (NKR), 2010–2014",
    "saidman": "Saidman, 2006",
    "calibrated": "Fitted to the paper",
}


@dataclass
class _Drafts:
    """The generator chosen, and each one's tables. A new ``version`` clears the cells typed."""

    model: str = "uk"
    tables: dict[str, Tables] = field(default_factory=dict)
    version: int = 0
    fault: str = ""

    def choose(self, model: str) -> None:
        self.model = model

    def use(self, tables: Tables) -> None:
        self.model = tables.model
        self.tables[tables.model] = tables
        self.version += 1
        self.fault = ""

    def open(self, file: Source) -> None:
        try:
            self.use(parse_tables(file.data))
        except InputError as error:
            self.fault = f"{file.name}: {error}"


def example_panel() -> None:
    """A button for each example, which also brings the rules that show it best."""
    about = "Each example brings the rules that show it best. Yours return with your next pool."
    with st.container(horizontal=True):
        for name, offered in EXAMPLES.items():
            loaded = state.listed_pool() == example(name)
            about = offered.about if loaded else about
            if st.button(offered.title, icon=":material/check:" if loaded else None):
                state.set_example(example(name), offered.rules)
                st.rerun()
    st.markdown(safe(about))


def generator_panel() -> None:
    """Draw a synthetic pool, from published tables or the user's own."""
    drafts = state.local(_Drafts)
    first, second, third, fourth = st.columns([2, 1, 1, 1])
    model = widgets.bound(first.selectbox, "pool.model", drafts.model, drafts.choose)(
        "Generator", MODELS, format_func=GENERATORS.__getitem__
    )
    # With bounds, Streamlit would keep the last size that was within them, and generate that.
    pairs = widgets.remembered(second.number_input, "pool.pairs")("Pairs", value=100, step=10)
    altruists = widgets.remembered(third.number_input, "pool.altruists")("Altruists", value=5)
    seed = widgets.remembered(fourth.number_input, "pool.seed")(
        "Seed", value=1, help="The same seed gives the same pool."
    )
    st.caption(MODELS[model])
    details = widgets.remembered(st.checkbox, "pool.details")(
        "Add made-up hospitals, ages and waiting times", True
    )
    with st.expander("Adjust the generator's tables"):
        tables = _tables_editor(model)
    if st.button("Generate the pool", type="primary", disabled=tables is None) and tables:
        with errors_in_place(), st.spinner("Generating"):
            if pairs > _MOST_PAIRS:
                raise InputError(
                    f"This page generates at most {_MOST_PAIRS:,} pairs. Ask for fewer."
                )
            state.set_pool(generate_pool(tables, pairs, altruists, seed, details=details))
            st.rerun()


def _tables_editor(model: str) -> Tables | None:
    """The tables as edited, or ``None`` while a cell is wrong."""
    drafts = state.local(_Drafts)
    tables = drafts.tables.get(model, published_tables(model))
    titles = {name: table.title for name, table in tables.tables.items()}
    name = st.selectbox("Table", titles, format_func=titles.__getitem__, key=f"pool.table-{model}")
    table = tables[name]
    cell = st.column_config.NumberColumn(min_value=0, max_value=100, required=True)
    frame = st.data_editor(
        pd.DataFrame(table.values, list(table.rows), list(table.columns)),
        column_config=dict.fromkeys(table.columns, cell),
        disabled=["_index"],
        key=f"pool.cells-{model}-{name}-{drafts.version}",
    )
    edited = None
    with errors_in_place():
        edited = tables.edited(name, dict(zip(table.rows, frame.to_numpy().tolist(), strict=True)))
        tables = drafts.tables[model] = edited
    page.notes(
        [f"All figures are percentages, and shares are rescaled to add to 100. {tables.source}"]
    )
    with st.container(horizontal=True):
        fit = st.button(
            "Fit to the current pool",
            disabled=model not in ("uk", "nkr"),
            help="Use the shares seen in the pool that is loaded now.",
        )
        if st.button("Reset", disabled=tables == published_tables(model)):
            _use(published_tables(model))
        show.download("Save tables", tables.to_json(), f"{model}-tables.json")
        with st.popover("Open tables", icon=":material/upload:"):
            widgets.opened_file(
                "pool.open-tables", "A file of tables saved here", ["json"], drafts.open
            )
    if drafts.fault:
        page.problem(drafts.fault)
    if fit:
        with errors_in_place():
            _use(fit_tables(model, state.listed_pool()))
    return edited


def _use(tables: Tables) -> NoReturn:
    state.local(_Drafts).use(tables)
    st.rerun()
