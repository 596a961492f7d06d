from dataclasses import replace

import numpy as np
import pytest

from kepcore.clinical import (
    crossmatch,
    cutoff_matters,
    drop_ruled_out,
    explain_arc,
    parse_blood_group,
    parse_blood_subtype,
    unknown_refusals,
    untyped_matters,
)
from kepcore.clinical.screening import Panel
from kepcore.clinical.summary import describe
from kepcore.model import Donor, InputError, Patient, Pool
from kepcore.model.decisions import Decisions
from kepcore.model.notes import NoteKind
from tests.clinical.typed import couples, plain_crossmatch, typed_people

DONOR = Donor("d", blood_group="O", hla=("A1", "B8"))
TYPED = Patient("typed", blood_group="A", unacceptable=("A2",))


def _by_cpra(cpras):
    patients = [Patient(f"p{i}", blood_group="A", cpra=cpra) for i, cpra in enumerate(cpras)]
    return patients, [Donor(f"d{i}", p.id, blood_group="O") for i, p in enumerate(patients)]


@pytest.mark.parametrize("seed", range(4))
def test_arcs_and_explanations_agree_with_a_plain_crossmatch(seed):
    pool = crossmatch(*typed_people(seed))
    assert not pool.simulated
    assert 0 < len(pool.arcs) < len(pool.donors) * len(pool.pairs)
    for donor in pool.donors:
        for pair in pool.pairs:
            found = explain_arc(pool, donor.id, pair)
            assert found.possible == plain_crossmatch(donor, pool.patient(pair))
            assert found.possible == all(c.outcome in ("allows", "assumed") for c in found.checks)


def test_an_explanation_names_the_antigens_and_admits_a_disagreement():
    patient = replace(TYPED, unacceptable=("Bw6", "A2"))
    found = explain_arc(Pool([patient], [DONOR], [("d", "typed", 3)]), "d", "typed")
    assert (found.possible, found.weight) == (True, 3)
    assert "the donor's B8 (with Bw6) against the antibody to Bw6." in found.reason
    assert "all the same" in found.reason


@pytest.mark.parametrize(
    ("patient", "note"),
    [
        (
            Patient("p", blood_group="A", unacceptable=("A3", "A99")),
            "not recognised: p ('A99')",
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


def test_a_donor_with_an_unrecognised_antigen_gives_only_to_patients_with_no_antibodies():
    pool = crossmatch(
        [TYPED, Patient("p", blood_group="A", cpra=0)], [replace(DONOR, hla=("A1", "B9"))]
    )
    assert couples(pool) == {("d", "p")}
    assert "d ('B9')" in " ".join(pool.notes)


def test_by_blood_groups_alone_nobody_reads_the_typing():
    assert couples(crossmatch([Patient("p", blood_group="A")], [replace(DONOR, hla="B9")]))


def test_untyped_loci_can_be_allowed():
    pool = crossmatch([replace(TYPED, unacceptable=("DQ7",))], [DONOR], Decisions(untyped="allow"))
    assert couples(pool) == {("d", "typed")}
    assert [note.kind for note in pool.caveats] == [NoteKind.UNCONFIRMED]
    assert untyped_matters(pool)
    assert not untyped_matters(crossmatch([TYPED], [DONOR]))


def test_a_compatible_own_donor_is_reported():
    assert crossmatch([TYPED], [replace(DONOR, patient="typed")]).own_matches
    assert len(crossmatch(*_by_cpra([0, 1, 1, 1])).own_matches) == 1


def test_simulation_follows_the_cpra():
    pool = crossmatch(*_by_cpra([0, 30, 90, 100, None] * 60), Decisions(seed=3))
    rates = np.bincount(pool.arcs.patient, minlength=300).reshape(60, 5).mean(axis=0) / 300
    assert rates == pytest.approx([1, 0.7, 0.1, 0, 0], abs=0.012)
    assert pool.simulated
    assert "60 patients with no cPRA" in pool.notes[-1]


def test_simulation_depends_on_the_seed_but_not_on_order_or_company():
    patients, donors = _by_cpra([50] * 30)
    pool = crossmatch(patients, donors, Decisions(seed=1))
    assert (
        crossmatch(patients[::-1], donors[::-1], Decisions(seed=1)).fingerprint == pool.fingerprint
    )
    assert couples(crossmatch(patients[5:], donors[5:], Decisions(seed=1))) == couples(
        pool.subset(pool.pairs[5:])
    )
    assert couples(crossmatch(patients, donors, Decisions(seed=2))) != couples(pool)


def test_draws_are_uncorrelated_between_patients_and_between_donors():
    patients, donors = _by_cpra([50] * 400)
    draws = np.array(list(map(Panel(donors).draws, patients)))
    for matrix in (draws, draws.T):
        correlations = np.corrcoef(matrix)[np.triu_indices(400, 1)]
        assert correlations.std() == pytest.approx(400**-0.5, rel=0.05)


def test_blood_groups_alone_are_an_assumption_and_not_a_simulation():
    pool = crossmatch(*_by_cpra([None] * 3))
    assert (len(pool.arcs), pool.simulated) == (9, False)
    assert pool.caveats[0].startswith("Blood groups alone")


def test_refusals():
    with pytest.raises(InputError, match="No patient has a blood group"):
        crossmatch([Patient("p")], [DONOR])
    with pytest.raises(InputError, match="No patient has a cPRA"):
        crossmatch([TYPED], [DONOR], Decisions(crossmatch="simulated"))
    with pytest.raises(InputError, match="more than 10 possible"):
        crossmatch(*_by_cpra([0] * 5), max_arcs=10)


def test_the_summary_leaves_out_matches_with_own_donors():
    people = [Patient("a", cpra=80), Patient("b")], [Donor("x", "a"), Donor("y", "b")]
    assert describe(Pool(*people, [("x", "a"), ("x", "b")])) == (
        "The pool has 2 pairs and no altruists, with 1 possible transplant.",
        "1 patient of the 1 with a known cPRA is highly sensitised (cPRA 80% or more). "
        "1 patient has no compatible donor besides their own: a.",
    )


def _takes(patient, donors, **decisions):
    """The ids of the donors who can give. Each is named after their typing."""
    donors = [Donor(d, blood_group="O", hla=d) if isinstance(d, str) else d for d in donors]
    return [arc.donor for arc in crossmatch([patient], donors, Decisions(**decisions)).arcs]


BEADS = [("A*02:01", 4000), ("A*02:03", 100), ("A*02:09", 90), ("A*24:02", 1999), ("NC", 12)]
TESTED = Patient("p", blood_group="O", cpra=45, beads=BEADS)


def test_a_bead_counts_from_the_cut_off():
    assert _takes(TESTED, ["A2", "A24", "A1"]) == ["A24", "A1"]
    assert _takes(TESTED, ["A2", "A24", "A1"], mfi=1999) == ["A1"]
    assert _takes(TESTED, ["A2", "B7"], mfi=4001) == ["A2", "B7"]
    assert (
        _takes(TESTED, ["A1"], mfi=10) == []
    )  # the control bead now counts, and is not an antigen


def test_a_listed_antigen_counts_until_a_cut_off_is_chosen():
    patient = Patient("p", blood_group="O", cpra=30, unacceptable="A2 (900), A1")
    assert _takes(patient, ["A1", "A2"]) == []
    assert _takes(patient, ["A1", "A2"], mfi=1000) == ["A2"]


def test_by_allele_only_an_allele_that_tested_negative_is_spared():
    # A*02:09 is in the P group of A*02:01, and A*02:06 was not tested.
    donors = ["A*02:01", "A*02:03", "A*02:06", "A*02:09", "A2", "A*02:XX", "A*02:03/02:06"]
    assert _takes(TESTED, donors) == []
    assert _takes(TESTED, donors, antibodies="allele") == ["A*02:03"]
    assert _takes(replace(TESTED, unacceptable="A2"), donors, antibodies="allele") == []


def test_two_chains_by_allele():
    positive, negative = ("DQA1*05:01/DQB1*02:01", 9000), ("DQA1*02:01/DQB1*02:01", 50)
    patient = Patient("p", blood_group="O", beads=[positive, negative])
    both, beta, alpha = "DQA1*05:01 DQB1*02:01", "DQA1*02:01 DQB1*02:01", "DQA1*05:01 DQB1*03:01"
    donors = [both, beta, alpha, "DQB1*02:01", "DQ5"]
    assert _takes(patient, donors) == []
    assert _takes(patient, donors, antibodies="allele") == [beta, alpha, "DQ5"]
    assert _takes(replace(patient, beads=[positive]), donors, antibodies="allele") == [alpha, "DQ5"]


def test_the_cut_off_matters_only_where_it_moves_an_arc():
    def matters(*typing):
        return cutoff_matters(crossmatch([TESTED], [replace(DONOR, hla=typing)]))

    assert (matters("A24"), matters("A1")) == (True, False)


@pytest.mark.parametrize(
    ("own", "accepted", "givers"),
    [("B", "", "O B"), ("B", "A2 A2B", "O A2 B A2B"), ("O", "A", "O A A1 A2"), ("AB", "O", "all")],
)
def test_acceptable_blood_groups_add_to_the_plain_rule(own, accepted, givers):
    names = ["O", "A", "A1", "A2", "B", "AB", "A2B"]
    donors = [
        Donor(n, blood_group=parse_blood_group(n), blood_subtype=parse_blood_subtype(n))
        for n in names
    ]
    patient = Patient("p", blood_group=own, cpra=0, acceptable_blood_groups=accepted)
    assert _takes(patient, donors) == (names if givers == "all" else givers.split())


@pytest.mark.parametrize("method", ["virtual", "simulated", "blood-groups"])
def test_limits_and_refusals_hold_under_every_crossmatch(method):
    donors = [Donor(f"D{age}", blood_group="O", age=age) for age in (None, 24, 25, 40, 60, 61)]
    patient = Patient(
        "p", blood_group="O", cpra=0, min_donor_age=25, max_donor_age=60, refused_donors=["d 040"]
    )
    assert _takes(patient, donors, crossmatch=method) == ["D25", "D60"]


def test_a_refusal_may_name_a_pair_and_one_that_names_nobody_is_a_caveat():
    patients, donors = _by_cpra([0, 0, 0])
    patients[0] = replace(patients[0], refused_donors=["p1", "d9"], compatible_pair=False)
    pool = crossmatch(patients, donors)
    assert [arc.donor for arc in pool.arcs if arc.patient == "p0"] == ["d2"]
    assert unknown_refusals(pool) == {"p0": ["d9"]}
    assert pool.caveats[0].kind is NoteKind.UNCONFIRMED


def test_a_compatible_pair_has_its_own_arc_unless_a_finding_forbids_it():
    patients, donors = _by_cpra([100, 100])
    patients = [replace(patient, compatible_pair=True) for patient in patients]
    donors[1] = replace(donors[1], blood_group="B")
    assert couples(crossmatch(patients, donors)) == {("d0", "p0")}


def test_stated_arcs_yield_to_the_peoples_own_details():
    patients = [TYPED, Patient("picky", max_donor_age=50, refused_donors="x")]
    donors = [Donor("x", hla="A2", age=30), Donor("y", blood_group="B", age=30), Donor("z")]
    stated = Pool(patients, donors, [(d.id, p.id, 7) for d in donors for p in patients])
    pool = drop_ruled_out(stated)
    assert set(pool.arcs) == {("y", "typed", 7), ("z", "typed", 7), ("y", "picky", 7)}
    assert pool.notes[0].startswith("Left out: 3 listed transplants")
    assert drop_ruled_out(pool) == pool


def test_an_explanation_names_the_rule_and_the_cells():
    patient = replace(TESTED, max_donor_age=50, cells={"beads": "Lab!C2", "max_donor_age": "F2"})
    donor = replace(DONOR, hla="A*02:01", age=55, cells={"hla": "H3", "age": "G3"})
    checks = explain_arc(crossmatch([patient], [donor]), "d", "p").checks
    assert [(check.rule, check.outcome, check.cells) for check in checks] == [
        ("Blood group", "allows", ()),
        ("Virtual crossmatch", "rules out", ("Lab!C2", "H3")),
        ("Donor's age", "rules out", ("F2", "G3")),
    ]
    assert "A*02:01 (MFI 4,000)" in checks[1].finding
