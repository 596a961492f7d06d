"""The questions of an import, and the preview in which its reading can be corrected."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import pandas as pd
import streamlit as st

from kepcore.formats.import_log import ImportLog, Preview, Question
from kepcore.formats.options import KEYED, ReadOptions
from kepcore.formats.tables.mapping import KINDS, ROLES, letter, roles_of
from kepcore.model.words import count
from kepcore.ui.text import safe

_MOST_ASKED = 25  # at a time


@dataclass(frozen=True)
class UploadChoices:
    """
    The widgets of one attempt to read some files.

    Parameters
    ----------
    serial
        Differs from upload to upload, so that no answer carries over.
    change
        Takes the options with a new answer.
    """

    log: ImportLog
    serial: str
    change: Callable[[ReadOptions], None]

    def open_questions(self, files: str) -> None:
        """Ask what must be answered before the files can be read, each with a suggestion."""
        questions = self.log.open_questions
        size = "One question" if len(questions) == 1 else count(len(questions), "question")
        until = "Until you answer, every page still shows the pool that was loaded before."
        st.warning(f"**{safe(files)}** · {size} first. {until}", icon=":material/help:")
        shown = questions[:_MOST_ASKED]
        with st.form(
            f"upload.{self.serial}.{hash(str(shown))}", border=False, enter_to_submit=False
        ):
            given = [self._card(question) for question in shown]
            label = "Use this answer" if len(shown) == 1 else "Use these answers"
            if st.form_submit_button(label, type="primary"):
                self._answer(zip(shown, given, strict=True))
                st.rerun()

    def _card(self, question: Question) -> object:
        with st.container(border=True, gap="xsmall"):
            st.markdown(f"**{safe(question.text)}**")
            if question.place:
                st.caption(safe(question.place))
            if question.sample:
                cells = "\n".join(cell[:160] for cell in question.sample)
                st.code(cells, language=None, wrap_lines=True)
            key = f"upload.{self.serial}.ask.{question.option}.{question.about}"
            return _control(question, question.suggested, key=key, label_visibility="collapsed")

    def _answer(self, answers: Iterable[tuple[Question, object]]) -> None:
        options = self.log.options
        for question, answer in answers:
            if question.option == "file":  # another file has other sheets and columns
                options = replace(options, sheets={}, columns={})
            if answer is not None:
                options = options.with_answer(question.option, question.about, answer)
        self.change(options)

    def corrections(self, *, expanded: bool) -> None:
        """Everything else that was decided and can be changed."""
        log = self.log
        answered = [
            q for q in log.questions.values() if q.answer is not None and q.option != "sheets"
        ]
        if not (answered or log.previews):
            return
        title = "Check or correct how it was read"
        with st.expander(title, expanded=expanded, icon=":material/table_edit:"):
            with st.container(horizontal=True, gap="large"):
                for question in answered[:_MOST_ASKED]:
                    self._ask(question)
                self._settings()
            if len(log.previews) == 1:
                self._table(log.previews[0])
            elif log.previews:
                tabs = st.tabs([safe(preview.name) for preview in log.previews])
                for tab, preview in zip(tabs, log.previews, strict=True):
                    with tab:
                        self._table(preview)

    def _bound(self, option: str, about: str, shown: object) -> dict[str, Any]:
        """A widget's key and callback. The key holds the value, which other answers can change."""
        key = f"upload.{self.serial}.{option}.{about}.{shown}"
        question = Question(option, "", {}, about=about)
        return {"key": key, "on_change": lambda: self._answer([(question, st.session_state[key])])}

    def _ask(self, question: Question) -> None:
        if question.option in KEYED:
            question = replace(question, text=f"{question.place}: {question.text}")
        bound = self._bound(question.option, question.about, question.answer)
        _control(replace(question, suggested=None), question.answer, **bound)

    def _settings(self) -> None:
        log, options = self.log, self.log.options
        if log.maybe_altruists:
            st.multiselect(
                "These ids have a donor but show no patient. Which are altruists?",
                log.maybe_altruists,
                [name for name in log.altruists if name in log.maybe_altruists],
                placeholder="None: all are pairs",
                width=420,
                **self._bound("altruists", "", log.altruists),
            )
        if log.dated:
            st.date_input(
                "Count waiting times up to",
                options.as_of or date.today(),
                min_value=date(1950, 1, 1),
                max_value=date(2200, 1, 1),
                width=200,
                **self._bound("as_of", "", ""),
            )
        if log.seeded:
            st.number_input(
                "Seed of the simulated crossmatches",
                min_value=0,
                value=options.seed,
                width=240,
                **self._bound("seed", "", ""),
            )

    def _table(self, preview: Preview) -> None:
        st.selectbox(
            "This table is",
            list(KINDS),
            list(KINDS).index(preview.kind),
            KINDS.__getitem__,
            width=280,
            **self._bound("sheets", preview.name, preview.kind),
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
        roles = roles_of(preview.kind)
        st.selectbox(
            f"{letter(column)} · {safe(heading)}" if heading else f"Column {letter(column)}",
            roles,
            roles.index(role if role in roles else "skip"),
            lambda name: ROLES[name].title,
            width=220,
            **self._bound("columns", preview.keys[column], role),
        )


def _control(question: Question, shown: str | None, **binding: Any) -> object:
    """The widget that answers a question."""
    text, choices = safe(question.text), list(question.choices)
    if not choices:
        return st.number_input(
            text, 1.0, value=float(shown or 1), step=100.0, format="%.0f", width=320, **binding
        )
    index = choices.index(shown) if shown in choices else None
    titles = {
        c: title + " (suggested)" * (c == question.suggested)
        for c, title in question.choices.items()
    }
    if len(choices) > 7:
        return st.selectbox(text, choices, index, titles.__getitem__, width=420, **binding)
    return st.radio(text, choices, index, lambda choice: safe(titles[choice]), **binding)
