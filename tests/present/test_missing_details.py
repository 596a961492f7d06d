"""A match that could not be checked is never told as a mismatch."""

import kepcore
from kepcore.clinical import explain_arc
from kepcore.clinical.assumptions import data_gaps
from kepcore.present.patient import reasons
from tests.formats.files import table

POOL = table(
    "Pair,Donor,Patient ABO,Donor ABO,Unacceptable antigens,Donor HLA\n"
    "P1,D1,A,A,none,A1 B8 DR17\n"
    "P2,D2,A,A,A1,A2 B7 DR4\n"
    "P3,D3,A,O,pending,A3 B35 DR1\n"
    "P4,D4,O,,none,A11 B44 DR7\n"
    "P5,D5,O,B,A3,A24 B18 DR11\n"
)
LOTTERY = kepcore.solve(POOL)


def test_the_gaps_of_a_patient_or_of_their_donor_belong_to_the_pair():
    assert set(data_gaps(POOL)) == {"P3", "P4"}


def test_a_pending_result_is_told_apart_from_having_no_match():
    pending, unmatched = (kepcore.explain(POOL, LOTTERY, pair) for pair in ("P3", "P5"))
    assert pending.givers == unmatched.givers == ()
    assert "could not be assessed" in reasons(pending)[0]
    assert reasons(unmatched) == [
        "No altruist, and no other pair's donor, can give to this patient."
    ]
    page = kepcore.patient_page(POOL, LOTTERY, "P3")
    assert "could not be checked" in page
    assert "could give to you" not in page


def test_check_a_match_says_cannot_only_where_a_rule_forbids_it():
    assert "details are missing" in explain_arc(POOL, "D1", "P3").verdict
    assert "cannot give" in explain_arc(POOL, "D5", "P3").verdict


def test_the_brief_counts_the_gaps():
    brief = kepcore.brief(POOL, LOTTERY).html()
    assert "2 pairs have details missing" in brief
    assert "Only new donors" not in brief
