"""From people to a graph: blood groups, HLA antigens, crossmatches and priority points."""

from kepcore.clinical.blood import (
    CPRA_BANDS,
    HIGHLY_SENSITISED,
    can_give,
    cpra_band,
    parse_acceptable_groups,
    parse_blood_group,
    parse_blood_subtype,
)
from kepcore.clinical.compatibility import crossmatch
from kepcore.clinical.explanation import ArcExplanation, explain_arc
from kepcore.clinical.hla import split_antigens

__all__ = [
    "CPRA_BANDS",
    "HIGHLY_SENSITISED",
    "ArcExplanation",
    "can_give",
    "cpra_band",
    "crossmatch",
    "explain_arc",
    "parse_acceptable_groups",
    "parse_blood_group",
    "parse_blood_subtype",
    "split_antigens",
]
