"""What a policy holds, and what its rows give one transplant."""

from kepcore.clinical.points import Breakdown, Scoring
from kepcore.clinical.policy import Policy
from kepcore.model import Rules
from kepcore.model.criteria import CRITERIA
from kepcore.model.groups import clauses
from kepcore.model.table import NUMBER, Cell
from kepcore.model.words import count, listing
from kepcore.present.parts import Caption, Heading, Lead, Part, Steps, Table

NOTHING_TO_DRAW = (
    "The points leave nothing to draw: the smallest difference in points decides who is selected. "
    "A tolerance lets plans with nearly the most points into the lottery."
)


def in_force(policy: Policy) -> list[str]:
    """A short line for each thing that a policy holds beside its criteria and its objective."""
    lines = []
    if policy.points:
        lines.append(f"Points, in {count(len(policy.points), 'row')}")
    if policy.forbid:
        lines.append(f"{count(len(policy.forbid), 'kind')} of transplant forbidden")
    lines += [f"At most {most} of {_short(g)}" for g, most in policy.rules.at_most.items()]
    lines += [f"Priority {value:g} for {_short(g)}" for g, value in policy.priorities.items()]
    lines += [f"A floor of {least:g} for {_short(g)}" for g, least in policy.floors.items()]
    if policy.rules.include:
        lines.append(f"Every plan selects {listing(policy.rules.include, 3)}")
    if policy.rules.own_donors:
        lines.append("Compatible pairs may use their own donors")
    if policy.carry_over:
        lines.append(f"A carry-over of {policy.carry_over:g}")
    return lines


def rule_changes(before: Rules, after: Rules) -> str:
    """Which limits and aims differ, as after choosing a packing class."""
    old, new = _settings(before), _settings(after)
    changes = [f"{name} from {old[name]} to {new[name]}" for name in old if old[name] != new[name]]
    return f"This changed {'; '.join(changes)}." if changes else "This changed nothing."


def scoring_parts(scoring: Scoring) -> list[Part]:
    """Every row of points and of forbidden transplants, for a report."""
    parts: list[Part] = []
    if scoring.points:
        columns = {"Row": str, "Name": str, "When": str, "For each": str, "Points": NUMBER}
        rows: list[tuple[Cell, ...]] = [
            (number, row.name or None, row.when or "Always", row.per or None, row.points)
            for number, row in enumerate(scoring.points, 1)
        ]
        table = Table(columns, tuple(rows), name="points").without_empty("Name", "For each")
        parts += [Heading("Points"), table]
    if scoring.forbid:
        conditions = [row.when for row in scoring.forbid]
        parts += [Heading("Forbidden transplants"), Steps(conditions)]
    return parts


def breakdown_parts(breakdown: Breakdown) -> list[Part]:
    """Which rows gave a transplant its points, or forbid it."""
    transplant = f"transplant from {breakdown.donor} to {breakdown.patient}"
    if breakdown.forbidden_by:
        reasons = [
            f"Row {number}: {row.title}" + ("" if certain else " (a value is missing)")
            for number, row, certain in breakdown.forbidden_by
        ]
        return [Lead(f"The policy forbids a {transplant}."), Steps(reasons, numbered=False)]
    parts: list[Part] = [Lead(f"A {transplant} earns {NUMBER(breakdown.total)} points.")]
    if breakdown.earned:
        rows = tuple((f"{number}. {row.title}", points) for number, row, points in breakdown.earned)
        parts.append(Table({"Row": str, "Points": NUMBER}, rows, name="its-points"))
    if breakdown.set_by_hand is not None:
        parts.append(
            Caption(f"The {NUMBER(breakdown.set_by_hand)} points set by hand count instead.")
        )
    return parts


def _short(group: str) -> str:
    first, *others = clauses(group)
    if first.names_pairs and first.sign != "!=" and not others:
        return listing(first.values, 3)
    return group


def _settings(rules: Rules) -> dict[str, str]:
    chain = {None: "no limit", 0: "no chains"}.get(rules.max_chain, str(rules.max_chain))
    aims = ", then ".join(CRITERIA[name].title for name in rules.criteria)
    return {
        "the longest cycle": str(rules.max_cycle),
        "the longest chain": chain,
        "the aim": f"“{aims}”" if aims else "none",
        "the number of transplants": "any" if rules.transplants is None else str(rules.transplants),
        "the slack": "what includes everyone" if rules.slack == "auto" else str(rules.slack),
        "the tolerance": f"{rules.weight_tolerance:g}%",
    }
