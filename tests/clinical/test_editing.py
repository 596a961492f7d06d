from dataclasses import replace
from functools import partial

import pytest

from kepcore.clinical import can_give, crossmatch, drop_ruled_out, editing
from kepcore.clinical.derivation import usual_weights
from kepcore.clinical.points import with_points
from kepcore.generate import generate_pool
from kepcore.generate.examples import example
from kepcore.generate.sampling import thin
from kepcore.model import Donor, InputError, Patient, Pool
from kepcore.model.decisions import Decisions
from kepcore.model.notes import NoteKind
from kepcore.storage.policy import points_table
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
        for fault in ({"blood_group": None}, {"unacceptable": ("A99",)}):
            broken = [*patients[:row], replace(patients[row], **fault), *patients[row + 1 :]]
            mended = editing.change_patient(crossmatch(broken, donors), patients[row])
            assert couples(mended) == couples(whole)
        for fault in ({"blood_group": None}, {"hla": ("A99",)}):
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
        _givers(editing.change_patient(POOL, replace(patient, cpra=cpra), seed=0), patient.id)
        for cpra in (65, 15)
    )
    assert harder < before < easier
    assert len(harder) / len(before) == pytest.approx(35 / 70, abs=0.12)
    assert len(easier) / len(before) == pytest.approx(85 / 70, abs=0.12)


def _three(*, stated=False, **decisions):
    """Three pairs of group O, in which only p0's antibody to A2 stops d1 from giving."""
    patients = [
        Patient(f"p{i}", blood_group="O", cpra=cpra, unacceptable=antibodies, waiting_days=10)
        for i, (cpra, antibodies) in enumerate([(40, "A2"), (0, ""), (0, "")])
    ]
    donors = [Donor(f"d{i}", f"p{i}", blood_group="O", hla=f"A{i + 1} B8") for i in range(3)]
    pool = crossmatch(patients, donors, Decisions(**decisions))
    return Pool(patients, donors, pool.arcs) if stated else pool


def _patient(pool, pair, **details):
    return editing.change_patient(pool, replace(pool.patient(pair), **details))


def _donor(pool, donor, **details):
    return editing.change_donor(pool, replace(pool.donor(donor), **details))


@pytest.mark.parametrize("stated", [False, True])
def test_a_transplant_that_was_ruled_out_stays_out(stated):
    pool = editing.remove_arc(_three(stated=stated), "d2", "p0")
    pool = _donor(_patient(pool, "p0", unacceptable="B7", cpra=5), "d2", hla="A1 B44")
    pool = _donor(pool, "d2", blood_group="A")
    pool = editing.change_donor(pool, replace(pool.donor("d2"), blood_group="O"), seed=0)
    assert ("d2", "p0") not in couples(editing.set_cutoff(pool, 9000, "allele"))
    assert ("d2", "p0") in couples(editing.set_arc(pool, "d2", "p0"))


@pytest.mark.parametrize("stated", [False, True])
def test_a_transplant_that_was_ruled_in_yields_only_to_a_later_finding(stated):
    pool = editing.set_arc(_three(stated=stated), "d1", "p0", despite=True)
    assert ("d1", "p0") in couples(_patient(pool, "p0", unacceptable="A2 B7"))
    for changed in (
        _patient(pool, "p0", unacceptable="A2 B8"),
        _patient(pool, "p0", refused_donors="d1"),
        _donor(pool, "d1", blood_group="A"),
    ):
        assert ("d1", "p0") not in couples(changed)


def test_a_newcomer_does_not_inherit_a_ruling_with_an_id():
    pool = editing.set_arc(_three(), "d1", "p0", despite=True)
    again = editing.add_donor(editing.remove_donor(pool, "d1"), pool.donor("d1"))
    assert ("d1", "p0") not in couples(again)


def test_the_answer_on_untyped_donors_lasts_and_its_caveat_follows_the_pool():
    def assumes(pool):
        return any(note.kind is NoteKind.UNCONFIRMED for note in pool.caveats)

    pool = _three(untyped="allow")
    doubtful = _patient(pool, "p0", unacceptable="A2 DQ7")
    assert couples(doubtful) == couples(pool)
    settled = _patient(doubtful, "p0", unacceptable="A2")
    assert [assumes(each) for each in (pool, doubtful, settled)] == [False, True, False]
    assert settled.notes[: len(pool.notes)] == pool.notes
    assert assumes(editing.remove_pair(thin(doubtful, 7), "p1"))


def test_the_first_cpra_ends_a_crossmatch_by_blood_groups_alone():
    pool = _three()
    pool = crossmatch([Patient(pair, blood_group="O") for pair in pool.pairs], pool.donors)
    assert _givers(_patient(pool, "p0", cpra=99), "p0") == set()


@pytest.mark.parametrize("pool", [_three(), _three(stated=True), example("regional")])
def test_a_pair_without_details_gets_no_arcs_and_the_form_refuses_it(pool):
    grown = editing.add_pair(pool, Patient("new"), [Donor("x")])
    assert (couples(grown), grown.simulated) == (couples(pool), False)
    for patient, message in (
        (Patient("p"), "blood group"),
        (Patient("p", blood_group="A"), "cPRA"),
    ):
        with pytest.raises(InputError, match=message):
            editing.require_details(pool, patient)


def test_an_edit_adds_nothing_to_stated_arcs_but_restores_what_it_took():
    pool = editing.set_arc(_three(stated=True), "d2", "p0", 8)
    assert couples(_patient(pool, "p0", unacceptable="", cpra=0)) == couples(pool)
    for mistake in ({"hla": "A2"}, {"blood_group": "AB"}):
        mistaken = _donor(pool, "d2", **mistake)
        assert ("d2", "p0") not in couples(mistaken)
        assert set(editing.change_donor(mistaken, pool.donor("d2")).arcs) == set(pool.arcs)


def test_an_edit_leaves_the_stated_arcs_of_other_people_alone():
    pool = _three()
    stated = Pool(pool.patients, pool.donors, [("d1", "p0"), ("d1", "p2")])  # against p0's antibody
    assert couples(editing.remove_pair(stated, "p2")) == {("d1", "p0")}
    assert couples(_patient(stated, "p2", compatible_pair=True)) == {*couples(stated), ("d2", "p2")}


def test_thinned_arcs_do_not_come_back():
    pool = thin(_three(), 3)
    assert couples(_patient(pool, "p0", unacceptable="B7")) == couples(pool)


@pytest.mark.parametrize("stated", [False, True])
def test_the_cut_off_moves_arcs_both_ways(stated):
    pool = _patient(_three(stated=stated), "p1", beads=[("A*03:01", 2500)])
    pool = drop_ruled_out(pool) if stated else pool
    higher = editing.set_cutoff(pool, 3000, "antigen")
    assert couples(higher) - couples(pool) == {("d2", "p1")}
    assert couples(editing.set_cutoff(higher, 2500, "antigen")) == couples(pool)
    assert sum("MFI" in note for note in higher.notes) == 1


@pytest.mark.parametrize("stated", [False, True])
def test_points_follow_edits_and_a_weight_set_by_hand_stays(stated):
    table = points_table("optn")
    pool = editing.set_arc(with_points(_three(stated=stated), table), "d0", "p1", 3)
    pool = _patient(pool, "p1", waiting_days=1000, age=12)
    pool = editing.add_donor(pool, Donor("new", blood_group="O", hla="A1"))
    fresh = with_points(Pool(pool.patients, pool.donors, pool.arcs), table)
    assert set(pool.arcs) - set(fresh.arcs) == {("d0", "p1", 3)}
    assert ("new", "p1", 100 + 100 + 100 + 70) in set(pool.arcs)
    assert [note for note in pool.notes if "points" in note] == list(fresh.notes)


def test_an_edited_detail_no_longer_names_a_cell():
    patient = Patient("p", cpra=5, age=40, cells={"cpra": "B2", "age": "C2"})
    assert _patient(Pool([patient], [], []), "p", cpra=6).patient("p").cells == {"age": "C2"}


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
    assert usual_weights(pool).tolist() == [2, 5, 5]
    changed = editing.set_arc(editing.set_arc(pool, "a", "b", 9), "a", "c")
    assert set(editing.remove_arc(changed, "c", "b").arcs) == {
        ("a", "b", 9),
        ("a", "c", 5),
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
        (partial(editing.set_arc, despite=True), ("D1", "P2", float("nan")), "finite"),
    ],
)
def test_refusals(edit, arguments, message):
    with pytest.raises(InputError, match=message):
        edit(POOL, *arguments)
