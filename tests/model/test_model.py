import dataclasses
import json
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest

import kepcore
from kepcore import Arc, Donor, Floor, InputError, Patient, Pool, Rules, solve
from kepcore.model.rules import PRESETS
from kepcore.model.words import percent

PATIENTS = [Patient("1", weight=10), Patient("2")]
DONORS = [Donor("a", "1"), Donor("b", "1"), Donor("c", "2"), Donor("1")]


def test_a_packing_names_the_heaviest_donor():
    pool = Pool(PATIENTS, DONORS, [("a", "2", 1), ("b", "2", 5), ("c", "1")])
    (exchange,) = pool.packing([["2", "1"]]).exchanges
    assert exchange == (("1", "b", "2"), ("2", "c", "1"))
    assert sorted(pool.graph.weight) == [5, 11]


def test_an_altruist_may_share_an_id_with_a_patient():
    (packing,) = solve(Pool(PATIENTS, DONORS, [("1", "1"), ("a", "2")])).packings
    assert packing.chains == (("1", "1", "2"),)
    assert packing.donors == {"1": "1", "2": "a"}


def test_a_donor_who_matches_their_own_patient_is_reported_and_not_used():
    pool = Pool(PATIENTS, DONORS, [("a", "1")])
    lottery = solve(pool)
    assert pool.own_matches == (Arc("a", "1", 1.0),)
    assert lottery.probabilities["1"] == 0
    assert "donor a to 1" in lottery.caveats[0]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Pool(PATIENTS * 2, DONORS, []), "2 patients have the id '1'"),
        (lambda: Pool(PATIENTS, [Donor("a", "9")], []), "patient '9', who is not in"),
        (lambda: Pool(PATIENTS, DONORS, [("z", "1")]), "donor who is not in the pool"),
        (lambda: Pool(PATIENTS, DONORS, [("a", "9")]), "patient who is not in the pool"),
        (lambda: Pool(PATIENTS, DONORS, [("a", "2", math.nan)]), "finite number"),
        (lambda: Pool(PATIENTS, DONORS, [("a", "2"), ("a", "2", 3)]), "listed twice"),
        (lambda: Pool(PATIENTS, DONORS, [("a", "2")]).packing([["1", "2"]]), "not possible"),
        (lambda: Patient("1", cpra=101), "cPRA 101"),
        (lambda: Donor(" "), "not empty"),
        (lambda: Rules(1), "at least 2"),
        (lambda: Rules(3, -1), "at least 0"),
        (lambda: Rules(criteria=("speed",)), "Unknown criterion"),
        (lambda: Rules(criteria=("transplants", "weight"), slack=1), "only the last"),
        (lambda: Rules(weight_tolerance=1), "only the last"),
        (lambda: Rules(slack=1, transplants=4), "one or the other"),
        (lambda: Rules(criteria=("expected-transplants",)), "limit on chains"),
        (lambda: Rules(failure_rates=[(10, 0.5)]), "start at 0"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_the_fingerprint_follows_content_and_not_order():
    arcs = [("a", "2", 1), ("c", "1", 2)]
    pool = Pool(PATIENTS, DONORS, arcs)
    assert pool.fingerprint == Pool(PATIENTS[::-1], DONORS[::-1], arcs[::-1]).fingerprint
    assert pool.fingerprint != Pool(PATIENTS, DONORS, [("a", "2", 2), ("c", "1", 1)]).fingerprint
    assert pool.fingerprint != Pool(PATIENTS, DONORS, [("b", "2", 1), ("c", "1", 2)]).fingerprint


def test_data_is_frozen_and_survives_pickling():
    pool = Pool(PATIENTS, DONORS, [("a", "2"), ("c", "1")])
    for value in (pool, Rules(), lottery := solve(pool), lottery.packings[0]):
        copy = pickle.loads(pickle.dumps(value))
        assert (copy, hash(copy)) == (value, hash(value))
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(value, dataclasses.fields(value)[0].name, None)
    with pytest.raises(ValueError, match="read-only"):
        pool.arcs.weight[0] = 2


def test_every_preset_has_its_own_description():
    assert len({Rules.preset(name).describe() for name in PRESETS}) == len(PRESETS)


def test_a_chance_never_rounds_to_a_false_certainty():
    shown = [percent(chance) for chance in (0, 1e-5, 1 / 3, 0.5, 0.99999, 1)]
    assert shown == ["0%", "<0.1%", "33.3%", "50%", ">99.9%", "100%"]


def test_every_public_name_exists():
    assert all(getattr(kepcore, name) for name in kepcore.__all__)


def test_the_library_and_the_help_load_no_solver():
    script = "import sys, kepcore.cli.app; kepcore.Rules(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    heavy = {"streamlit", "pyscipopt", "highspy", "cvxpy", "scipy", "pandas", "networkx", "plotly"}
    assert heavy.isdisjoint(loaded)


def test_numpy_numbers_and_lone_strings_become_plain_values():
    patient = Patient("a", cpra=np.float32(50), age=np.int64(3), hla="A2, B44", extra={"n": 1})
    assert json.dumps([patient.cpra, patient.age]) == "[50.0, 3]"
    assert (patient.hla, patient.extra) == (("A2", "B44"), {"n": "1"})
    assert Floor("P12", 1).pairs == {"P12"}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Patient("a", cpra="85"), "the cPRA must be a number"),
        (lambda: Rules(weight_tolerance=None), "tolerance must be a number"),
        (lambda: Rules(criteria=(), slack=1, transplants=2), "leaves no slack"),
        (lambda: Pool.from_arcs("ab", [("a", "b", {"weight": 2})]), "is not an arc"),
        (lambda: Pool.from_arcs("ab", [("a", "b", 1, 2)]), "is not an arc"),
        (lambda: Pool.from_arcs("a", [], ["n"]).patient("n"), "That is an altruist"),
    ],
)
def test_a_slip_in_python_gets_our_own_message(build, message):
    with pytest.raises(InputError, match=message):
        build()
