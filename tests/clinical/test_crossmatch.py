from dataclasses import replace

import numpy as np
import pytest

from kepcore.clinical import crossmatch, explain_arc
from kepcore.clinical.panel import Panel
from kepcore.clinical.summary import describe
from kepcore.model import Donor, InputError, Patient, Pool
from tests.clinical.typed import couples, typed_people

DONOR = Donor("d", blood_group="O", hla=("A1", "B8"))
TYPED = Patient("typed", blood_group="A", unacceptable=("A2",))


def _by_cpra(cpras):
    patients = [Patient(f"p{i}", blood_group="A", cpra=cpra) for i, cpra in enumerate(cpras)]
    return patients, [Donor(f"d{i}", p.id, blood_group="O") for i, p in enumerate(patients)]


@pytest.mark.parametrize("seed", range(8))
def test_every_arc_and_missing_arc_agrees_with_its_explanation(seed):
    """The explanation compares sets of antigens couple by couple, not by the panel's masks."""
    pool = crossmatch(*typed_people(seed))
    assert not pool.simulated
    assert 0 < len(pool.arcs) < len(pool.donors) * len(pool.pairs)
    for donor in pool.donors:
        for pair in pool.pairs:
            found = explain_arc(pool, donor.id, pair)
            assert found.possible == ("negative" in found.reason or "lists no" in found.reason)


def test_an_explanation_names_the_antigens_and_admits_a_disagreement():
    patient = replace(TYPED, unacceptable=("Bw6", "A2"))
    found = explain_arc(Pool([patient], [DONOR], [("d", "typed", 3)]), "d", "typed")
    assert (found.possible, found.weight) == (True, 3)
    assert "the donor's B8 against unacceptable Bw6." in found.reason
    assert "all the same" in found.reason


@pytest.mark.parametrize(
    ("patient", "note"),
    [
        (
            Patient("p", blood_group="A", unacceptable=("A3", "A0201")),
            "not recognised: p ('A0201')",
        ),
        (Patient("p", blood_group="A", cpra=40), "no unacceptable antigens: p"),
        (Patient("p", blood_group="A", unacceptable=("DQ7",)), "Complete the typing of d"),
        (Patient("p", cpra=0), "no blood group: p"),
    ],
)
def test_doubt_gives_no_arc_and_is_reported(patient, note):
    pool = crossmatch([TYPED, patient], [DONOR])
    assert couples(pool) == {("d", "typed")}
    assert any(note in line and line.startswith("Left out") for line in pool.notes)


def test_a_donor_with_an_unrecognised_antigen_gives_to_nobody():
    pool = crossmatch(
        [TYPED, Patient("p", blood_group="A", cpra=0)], [replace(DONOR, hla=("A1", "B9"))]
    )
    assert not couples(pool)
    assert "d ('B9')" in " ".join(pool.notes)


def test_untyped_loci_can_be_allowed():
    pool = crossmatch([replace(TYPED, unacceptable=("DQ7",))], [DONOR], untyped="allow")
    assert couples(pool) == {("d", "typed")}
    assert pool.notes[-1].startswith("Assumed")


def test_a_compatible_own_donor_is_reported():
    assert crossmatch([TYPED], [replace(DONOR, patient="typed")]).own_matches
    assert len(crossmatch(*_by_cpra([0, 1, 1, 1])).own_matches) == 1


def test_simulation_follows_the_cpra():
    pool = crossmatch(*_by_cpra([0, 30, 90, 100, None] * 60), seed=3)
    rates = np.bincount(pool.arcs.patient, minlength=300).reshape(60, 5).mean(axis=0) / 300
    assert rates == pytest.approx([1, 0.7, 0.1, 0, 0], abs=0.012)
    assert pool.simulated
    assert "60 patients with no cPRA" in pool.notes[-1]


def test_simulation_depends_on_the_seed_but_not_on_order_or_company():
    patients, donors = _by_cpra([50] * 30)
    pool = crossmatch(patients, donors, seed=1)
    assert crossmatch(patients[::-1], donors[::-1], seed=1).fingerprint == pool.fingerprint
    assert couples(crossmatch(patients[5:], donors[5:], seed=1)) == couples(
        pool.subset(pool.pairs[5:])
    )
    assert couples(crossmatch(patients, donors, seed=2)) != couples(pool)


def test_draws_are_uncorrelated_between_patients_and_between_donors():
    patients, donors = _by_cpra([50] * 400)
    draws = np.array(list(map(Panel(donors).draws, patients)))
    for matrix in (draws, draws.T):
        correlations = np.corrcoef(matrix)[np.triu_indices(400, 1)]
        assert correlations.std() == pytest.approx(400**-0.5, rel=0.05)


def test_blood_groups_alone_are_an_assumption_and_not_a_simulation():
    pool = crossmatch(*_by_cpra([None] * 3))
    assert (len(pool.arcs), pool.simulated) == (9, False)
    assert pool.notes[0].startswith("Assumed: no patient has antibodies")


def test_refusals():
    with pytest.raises(InputError, match="No patient has a blood group"):
        crossmatch([Patient("p")], [DONOR])
    with pytest.raises(InputError, match="No patient has a cPRA"):
        crossmatch([TYPED], [DONOR], method="simulated")
    with pytest.raises(InputError, match="more than 10 possible"):
        crossmatch(*_by_cpra([0] * 5), max_arcs=10)


def test_the_summary_leaves_out_matches_with_own_donors():
    people = [Patient("a", cpra=80), Patient("b")], [Donor("x", "a"), Donor("y", "b")]
    assert describe(Pool(*people, [("x", "a"), ("x", "b")])) == (
        "The pool has 2 pairs and no altruists, with 1 possible transplant.",
        "1 patient of the 1 with a known cPRA is highly sensitised (cPRA 80% or more). "
        "1 patient has no compatible donor besides their own: a.",
    )
