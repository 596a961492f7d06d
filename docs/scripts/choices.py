"""Rewrite the manual's tables of criteria and objectives from their lists."""

import re
from pathlib import Path

from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model.criteria import CRITERIA

PAGE = Path(__file__).resolve().parents[1] / "concepts" / "rules.md"


def with_tables(text: str) -> str:
    limit = " It needs a limit on chains."
    tables = {
        "Criterion": [
            (c.name, c.title, c.about + limit * c.needs_chain_limit) for c in CRITERIA.values()
        ],
        "Objective": [(o.name, o.about, "Yes" if o.unique else "No") for o in OBJECTIVES.values()],
    }
    for heading, rows in tables.items():
        body = "".join("| `{}` | {} | {} |\n".format(*row) for row in rows)
        text = re.sub(rf"(?m)^(\| {heading} \|.*\n.*\n)(\|.*\n)*", rf"\g<1>{body}", text)
    return text


if __name__ == "__main__":
    PAGE.write_text(with_tables(PAGE.read_text("utf-8")), "utf-8")
