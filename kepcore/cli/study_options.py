"""Options that ``simulate`` and ``study`` share."""

from typing import TYPE_CHECKING, Annotated

from kepcore.cli.options import option

if TYPE_CHECKING:
    from kepcore.clinical.points import Scoring


Points = Annotated[
    str | None,
    option("optn|uk|own|FILE", "The weights, for rules that use them; own keeps the pool's."),
]
TimeLimit = Annotated[
    float | None, option("SECONDS", "For each lottery. One that takes longer is a failure.")
]


def read_points(text: str) -> "Scoring | None":
    from kepcore.storage.policy import points_table

    return None if text.lower() == "own" else points_table(text)
