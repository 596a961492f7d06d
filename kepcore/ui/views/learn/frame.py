"""What every lesson has: its text, its question, its pictures and the way to the other pages."""

import tomllib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, TypeVar

import plotly.graph_objects as go
import streamlit as st

from kepcore.model import Pool, Rules
from kepcore.model.assets import ASSETS
from kepcore.present.network import Network
from kepcore.ui import jobs, page, show, state
from kepcore.ui.show import graph
from kepcore.ui.widgets import remembered

T = TypeVar("T")
MADE_UP = ("A made-up pool from a lesson: it describes no real person.",)


@cache
def text_of(name: str) -> dict[str, Any]:
    """The contents of ``assets/lessons/NAME.toml``: Markdown, with ``{gaps}`` for the figures."""
    return tomllib.loads((ASSETS / "lessons" / f"{name}.toml").read_text("utf-8"))


@dataclass(frozen=True)
class Lesson:
    """One lesson's share of the page. ``name`` is that of its function and of its text."""

    name: str

    def text(self, key: str, **figures: object) -> str:
        """A passage with its figures filled in. A dot in ``key`` leads into a table."""
        passage: Any = text_of(self.name)
        for part in key.split("."):
            passage = passage[part]
        return " ".join(passage.format(**figures).split())

    def say(self, key: str, **figures: object) -> None:
        st.markdown(self.text(key, **figures))

    def value(self, control: str, default: T) -> T:
        """What the visitor last entered in one of this lesson's controls."""
        value: T = state.session().widgets.get(self.key(control), default)
        return value

    def remember(self, control: str, value: object) -> None:
        state.session().widgets[self.key(control)] = value

    def key(self, control: str) -> str:
        return f"learn.{self.name}.{control}"

    def compute(self, what: str, task: partial[T]) -> T:
        """The result of a task, from a worker. The page ends here until there is one."""
        run = jobs.run(self.key(what), task, label="Working it out")
        if not run.finished or run.value is None:
            st.stop()
        return run.value

    def predict(
        self, options: Sequence[T], right: T, spell: Callable[[T], str] = str, **figures: object
    ) -> None:
        """Ask the question, and hold the answer back until the visitor has chosen."""
        labels = list(dict.fromkeys(map(spell, [*options, right])))
        figures["right"] = spell(right)
        with st.container(border=True, gap="xsmall"):
            st.markdown(f":blue[**Predict.**] {self.text('question', **figures)}")
            guess = remembered(st.pills, self.key("guess"))(
                "Your prediction", labels, label_visibility="collapsed"
            )
            if guess == spell(right):
                st.success(f"**Yes.** {self.text('answer', **figures)}", icon=":material/check:")
            elif guess:
                answer = self.text("answer", **figures)
                st.info(f"**Not quite.** {answer}", icon=":material/lightbulb:")

    def chart(self, figure: go.Figure, name: str, alt: str) -> None:
        show.chart(figure, f"{self.name}-{name}", alt=alt, caveats=MADE_UP)

    def graph(self, network: Network, name: str, alt: str, height: int = 300) -> None:
        graph(network, f"{self.name}-{name}", height=height, alt=alt, download=False)

    def close(
        self, pool: Pool, rules: Rules, target: str = "lottery", objective: str = "leximin"
    ) -> None:
        """End with the lesson's point, and the button that opens its pool in the other pages."""
        if "question" in text_of(self.name) and not self.value("guess", ""):
            st.caption("Make your prediction, and the point of the lesson shows here.")
        else:
            self.say("point")
        open_pool(pool, rules, target, objective)


def open_pool(
    pool: Pool, rules: Rules, target: str, objective: str = "leximin", label: str = ""
) -> None:
    """A button that makes this the visitor's pool, and goes to the page ``target``."""
    if st.button(
        label or f"Open this pool on the {target.title()} page",
        icon=page.PAGES[target],
        help="Every page then uses this pool and its rules. Undo, on the Pool page, brings back "
        "yours.",
    ):
        state.set_example(pool, rules, objective)
        page.go(target)
