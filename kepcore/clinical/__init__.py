"""From people to a graph: blood groups, HLA antigens, crossmatches and priority points."""

from kepcore.clinical.assumptions import unknown_refusals
from kepcore.clinical.blood import (
    CPRA_BANDS,
    HIGHLY_SENSITISED,
    can_give,
    cpra_band,
    parse_acceptable_groups,
    parse_blood_group,
    parse_blood_subtype,
)
from kepcore.clinical.compatibility import (
    crossmatch,
    cutoff_matters,
    drop_ruled_out,
    untyped_matters,
)
from kepcore.clinical.explanation import ArcExplanation, explain_arc
from kepcore.clinical.hla import antigens_of, split_antigens

__all__ = [
    "CPRA_BANDS",
    "HIGHLY_SENSITISED",
    "ArcExplanation",
    "antigens_of",
    "can_give",
    "cpra_band",
    "crossmatch",
    "cutoff_matters",
    "drop_ruled_out",
    "explain_arc",
    "parse_acceptable_groups",
    "parse_blood_group",
    "parse_blood_subtype",
    "split_antigens",
    "unknown_refusals",
    "untyped_matters",
]
