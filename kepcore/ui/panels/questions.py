"""One of the questions of ``present.questions``, asked of the visitor's lottery."""

from dataclasses import dataclass, field
from functools import partial

from kepcore.model import Lottery
from kepcore.present.questions import Answer, ask
from kepcore.ui import jobs, show, state


@dataclass
class _Asked:
    """The latest answer to each question."""

    answers: dict[str, Answer] = field(default_factory=dict)


def answer_panel(name: str, lottery: Lottery) -> None:
    """Find the answer in a worker, and show it."""
    task = partial(ask, state.pool(), lottery, name)
    answer = jobs.run(f"question.{name}", task, label="Finding the answer").value
    if answer:
        state.local(_Asked).answers[name] = answer
        show.parts(answer.parts(), of=lottery)


def answers_about(lottery: Lottery) -> list[Answer]:
    """The answers that the visitor has seen about this lottery."""
    return [answer for answer in state.local(_Asked).answers.values() if answer.lottery == lottery]
