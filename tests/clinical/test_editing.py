from dataclasses import replace

import pytest

from kepcore.clinical import can_give, crossmatch, editing
from kepcore.generate import generate_pool
from kepcore.generate.examples import example
from kepcore.model import Donor, InputError, Patient, Pool
from tests.clinical.typed import couples, typed_people

POOL = generate_pool("nkr", 300, 5, seed=2)


def _givers(pool, pair):
    return {donor for donor, patient in couples(pool) if patient == pair}


@pytest.mark.parametrize("seed", range(12))
def test_edits_to_a_typed_pool_equal_a_fresh_crossmatch(seed):
    patients, donors = typed_people(seed, complete=True)
    others, other_donors = typed_people(seed + 100, complete=True)
    pool = crossmatch(patients, donors)
    edited = [
        editing.add_pair(editing.remove_pair(pool, "p0"), patients[0], pool.donors_of("p0")),
        editing.add_donor(pool, replace(other_donors[0], id="new", patient=None)),
        editing.remove_donor(pool, "d3"),
        *(editing.change_patient(pool, patient) for patient in others[:4]),
        *(editing.change_donor(pool, donor) for donor in other_donors[:4]),
    ]
    for result in edited:
        assert result.fingerprint == crossmatch(result.patients, result.donors).fingerprint
        assert not result.simulated


def test_supplying_missing_data_builds_the_arcs_that_were_left_out():
    patients, donors = typed_people(1, complete=True)
    whole = crossmatch(patients, donors)
    for row in range(10):
        for fault in ({"blood_group": None}, {"unacceptable": ("A0201",)}):
            broken = [*patients[:row], replace(patients[row], **fault), *patients[row + 1 :]]
            mended = editing.change_patient(crossmatch(broken, donors), patients[row])
            assert couples(mended) == couples(whole)
        for fault in ({"blood_group": None}, {"hla": ("A0201",)}):
            broken = [*donors[:row], replace(donors[row], **fault), *donors[row + 1 :]]
            mended = editing.change_donor(crossmatch(patients, broken), donors[row])
            assert couples(mended) == couples(whole)


def test_an_untyped_altruist_is_simulated_at_the_pools_own_rates():
    pool = generate_pool("uk", 300, 0, seed=1)
    usual = len([arc for arc in pool.arcs if pool.donor(arc.donor).blood_group == "A"])
    usual /= sum(donor.blood_group == "A" for donor in pool.donors)
    grown = [editing.add_donor(pool, Donor("new", blood_group="A"), seed=s) for s in range(20)]
    assert sum(len(g.arcs) - len(pool.arcs) for g in grown) / 20 == pytest.approx(usual, rel=0.25)
    assert grown[0].simulated
    assert couples(grown[0]) > couples(pool)
    for donor, pair in couples(grown[0]) - couples(pool):
        assert donor == "new"
        assert can_give("A", pool.patient(pair).blood_group)


def test_a_new_cpra_moves_only_as_many_arcs_as_it_implies():
    patient = next(p for p in POOL.patients if (p.blood_group, p.cpra) == ("A", 30))
    before = _givers(POOL, patient.id)
    harder, easier = (
        _givers(editing.change_patient(POOL, replace(patient, cpra=cpra)), patient.id)
        for cpra in (65, 15)
    )
    assert harder < before < easier
    assert len(harder) / len(before) == pytest.approx(35 / 70, abs=0.12)
    assert len(easier) / len(before) == pytest.approx(85 / 70, abs=0.12)


def test_a_new_cpra_does_not_bring_back_a_typed_arc_that_was_ruled_out():
    pool = crossmatch(*typed_people(0))
    arc = next(arc for arc in pool.arcs if pool.patient(arc.patient).unacceptable)
    pool = editing.remove_arc(pool, arc.donor, arc.patient)
    changed = editing.change_patient(pool, replace(pool.patient(arc.patient), cpra=5))
    assert (couples(changed), changed.simulated) == (couples(pool), False)


def test_other_details_leave_the_arcs_alone():
    changed = editing.change_patient(POOL, replace(POOL.patients[0], hospital="North"))
    changed = editing.change_donor(changed, replace(POOL.donors[0], age=40))
    assert (changed.arcs, changed.simulated) == (POOL.arcs, False)
    assert changed.notes[-2:] == ("Edited: changed patient P1.", "Edited: changed donor D1.")


def test_recording_data_in_a_bare_graph_keeps_its_arcs():
    pool = example("path-of-7")
    changed = editing.change_patient(pool, Patient("2", blood_group="O", cpra=90))
    changed = editing.change_donor(changed, Donor("5", "5", blood_group="A"))
    assert (couples(changed), changed.simulated) == (couples(pool), False)
    changed = editing.change_donor(changed, Donor("1", "1", blood_group="B"))
    assert couples(pool) - couples(changed) == {("1", "2")}


def test_arcs_and_their_weights():
    pool = Pool.from_arcs("abc", [("a", "b", 5), ("c", "b", 5), ("b", "a", 2)])
    assert [editing.usual_weight(pool, pair) for pair in "abc"] == [2, 5, 5]
    changed = editing.set_arc(editing.set_arc(pool, "a", "b", 9), "a", "c")
    assert set(editing.remove_arc(changed, "c", "b").arcs) == {
        ("a", "b", 9),
        ("a", "c", 1),
        ("b", "a", 2),
    }


def test_building_a_pool_from_nothing():
    pool = Pool([], [], [])
    for own, donor in ("AB", "BA"):
        patient = Patient(editing.free_id(pool, "P"), blood_group=own, cpra=0)
        pool = editing.add_pair(
            pool, patient, [Donor(editing.free_id(pool, "D"), blood_group=donor)]
        )
    assert (couples(pool), pool.simulated) == ({("D1", "P2"), ("D2", "P1")}, False)


@pytest.mark.parametrize(
    ("edit", "arguments", "message"),
    [
        (editing.add_pair, (Patient("P1"), []), "have the id 'P1'"),
        (editing.add_donor, (Donor("x", "nobody"),), "not in the pool"),
        (editing.add_donor, (Donor("x", hla=("A2", "Z9")),), "antigen: 'Z9'"),
        (editing.remove_pair, ("nobody",), "no pair"),
        (editing.remove_donor, ("nobody",), "no donor"),
        (editing.remove_arc, ("D1", "P1"), "no arc"),
        (editing.set_arc, ("D1", "P2", float("nan")), "finite"),
    ],
)
def test_refusals(edit, arguments, message):
    with pytest.raises(InputError, match=message):
        edit(POOL, *arguments)
