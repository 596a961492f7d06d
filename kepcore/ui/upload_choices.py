"""The questions of an import, and the preview in which its reading can be corrected."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd
import streamlit as st

from kepcore.formats.import_log import ImportLog, Preview, Question
from kepcore.formats.tables.headings import LIST_ROLES, ROLES
from kepcore.formats.tables.sheet import letter
from kepcore.formats.tables.table import KINDS
from kepcore.model.words import count
from kepcore.ui.text import safe


@dataclass(frozen=True)
class Choices:
    """
    The widgets of one attempt to read some files.

    Parameters
    ----------
    serial
        Differs from upload to upload, so that no answer carries over.
    change
        Takes new reading options as keywords.
    """

    log: ImportLog
    serial: str
    change: Callable[..., None]

    def open_question(self, files: str) -> None:
        """Ask what must be answered before the files can be read."""
        st.warning(
            f"**{safe(files)}** · One question before it can be read.", icon=":material/help:"
        )
        for question in self.log.questions.values():
            if question.answer is None:
                self._ask(question)

    def corrections(self, *, expanded: bool) -> None:
        """Everything else that was decided and can be changed."""
        log = self.log
        answered = [q for q in log.questions.values() if q.answer is not None]
        if not (answered or log.previews):
            return
        title = "Check or correct how it was read"
        with st.expander(title, expanded=expanded, icon=":material/table_edit:"):
            with st.container(horizontal=True, gap="large"):
                for question in answered:
                    self._ask(question)
                self._settings()
            if len(log.previews) == 1:
                self._table(log.previews[0])
            elif log.previews:
                tabs = st.tabs([safe(preview.name) for preview in log.previews])
                for tab, preview in zip(tabs, log.previews, strict=True):
                    with tab:
                        self._table(preview)

    def _bound(
        self, name: str, shown: object, changes: Callable[[Any], dict[str, Any]]
    ) -> dict[str, Any]:
        """A widget's key and callback. The key holds the value, which other answers can change."""
        key = f"upload.{self.serial}.{name}.{shown}"
        return {"key": key, "on_change": lambda: self.change(**changes(st.session_state[key]))}

    def _ask(self, question: Question) -> None:
        choices = list(question.choices)
        # Another file has other sheets and columns.
        reset: dict[str, Any] = {"sheets": {}, "columns": {}} if question.option == "file" else {}
        bound = self._bound(
            question.option, question.answer, lambda v: {question.option: v} | reset
        )
        index = None if question.answer is None else choices.index(question.answer)
        if len(choices) > 4:
            st.selectbox(
                safe(question.text),
                choices,
                index,
                question.choices.__getitem__,
                width=420,
                **bound,
            )
        else:
            st.radio(
                safe(question.text), choices, index, lambda c: safe(question.choices[c]), **bound
            )

    def _settings(self) -> None:
        log, options = self.log, self.log.options
        if log.maybe_altruists:
            st.multiselect(
                "These ids have a donor but show no patient. Which are altruists?",
                log.maybe_altruists,
                [name for name in log.altruists if name in log.maybe_altruists],
                placeholder="None: all are pairs",
                width=420,
                **self._bound("altruists", log.altruists, lambda v: {"altruists": v}),
            )
        if log.dated:
            st.date_input(
                "Count waiting times up to",
                options.as_of or date.today(),
                min_value=date(1950, 1, 1),
                max_value=date(2200, 1, 1),
                width=200,
                **self._bound("as_of", "", lambda v: {"as_of": v}),
            )
        if log.seeded:
            st.number_input(
                "Seed of the simulated crossmatches",
                min_value=0,
                value=options.seed,
                width=240,
                **self._bound("seed", "", lambda v: {"seed": v}),
            )

    def _table(self, preview: Preview) -> None:
        options = self.log.options
        st.selectbox(
            "This table is",
            list(KINDS),
            list(KINDS).index(preview.kind),
            KINDS.__getitem__,
            width=280,
            **self._bound(
                f"sheet.{preview.name}",
                preview.kind,
                lambda kind: {"sheets": {**options.sheets, preview.name: kind}},
            ),
        )
        titles = [
            f"{letter(c)} · {text}" if text else letter(c)
            for c, text in enumerate(preview.headings)
        ]
        rows = [[*row, *[""] * len(titles)][: len(titles)] for row in preview.rows]
        used = [c for c, text in enumerate(preview.headings) if text or any(row[c] for row in rows)]
        st.dataframe(pd.DataFrame(rows, columns=titles).iloc[:, used], hide_index=True)
        st.caption(
            f"The first {len(rows)} of {count(preview.size, 'row')}. " * (len(rows) < preview.size)
            + "Each column is read as:" * bool(preview.roles)
        )
        with st.container(horizontal=True):
            for column in used if preview.roles else ():
                self._column(preview, column)

    def _column(self, preview: Preview, column: int) -> None:
        role, heading = preview.roles[column], preview.headings[column][:34]
        name, columns = f"{preview.name}:#{letter(column)}", self.log.options.columns
        roles = list(LIST_ROLES if preview.kind == "compatibilities" else ROLES)
        st.selectbox(
            f"{letter(column)} · {safe(heading)}" if heading else f"Column {letter(column)}",
            roles,
            roles.index(role if role in roles else "skip"),
            ROLES.__getitem__,
            width=190,
            **self._bound(f"column.{name}", role, lambda new: {"columns": {**columns, name: new}}),
        )
