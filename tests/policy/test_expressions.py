import math

import pytest

from kepcore import Donor, Forbid, InputError, Patient, Points, Policy, Pool

TYPED = "A1 A2 B7 B44 DR4 DR15"
PATIENT = Patient(
    "p",
    blood_group="O",
    cpra=85,
    age=40,
    hospital="North",
    hla=TYPED,
    weight=3,
    extra={"Dialysis (months)": "18", "Urgent": "Yes", "Zone": "1", "Class": "x", "BMI": "n/a"},
)
OWN = [Donor("own1", "p", age=30, blood_group="A"), Donor("own2", "p", age=62)]
GIVER = Donor("d", "q", age=55, blood_group="O", hla="A1 A3 B8 DR4", extra={"Donor BMI": "31"})
POOL = Pool([PATIENT, Patient("q", hospital="SOUTH")], [*OWN, GIVER], [("d", "p", 99)])


def points(**row):
    (weight,) = Policy(points=[Points(1, **row)]).problem(POOL).pool.graph.weight
    return weight


def forbids(when):
    return not len(Policy(forbid=[Forbid(when)]).problem(POOL).pool.arcs)


@pytest.mark.parametrize(
    ("per", "expected"),
    [
        ("abs(patient.age - donor.age)", 15),
        ("-patient.cpra / 2 + 2 ** 3 * (7 // 2 % 2)", -34.5),
        ("min(donor.age, 50, patient.cpra) + max(1, 2) + floor(1.9) + ceil(0.1)", 54),
        ("sqrt(patient.age)", round(math.sqrt(40), 6)),
        ("patient.dialysis_months + patient['Dialysis (months)'] + donor.bmi", 67),
        ("mismatch.A * 100 + mismatch.b * 10 + mismatch.DR", 110),
        ("mismatch.total * 10 + mismatch.level", 22),
        ("patient.priority", 3),
        ("(patient.age < 50) + (donor.age < 50)", 1),
        ("own_donor.age", 62),
        ("patient.bmi + 1", 0),
        ("patient.waiting_days ** 0", 0),
        ("1 / (patient.age - 40)", 0),
        ("9 ** 9 ** 9 ** 9", 0),
    ],
)
def test_amounts(per, expected):
    assert points(per=per) == expected


@pytest.mark.parametrize(
    ("when", "truth"),
    [
        ("patient.cpra >= 85 and donor.hospital != patient.hospital", True),
        ("donor.hospital == 'south'", True),
        ("patient.id == 'P'", False),
        ("30 < patient.age <= 39", False),
        ("0.1 + 0.2 == 0.3", True),
        ("patient.blood_group in ['O', 'B']", True),
        ("patient.age not in (40, 41)", False),
        ("patient.urgent and not donor.altruist", True),
        ("patient.urgent == true", True),
        ("patient.zone == 1 and patient.zone == '1'", True),
        ("patient['class'] == 'X'", True),
        ("patient.prior_living_donor", False),
        ("own_donor.age > 60", True),
        ("own_donor.age < 60 and own_donor.age > 31", False),
        ("any(own_donor.age < 60) and own_donor.age > 31", True),
        ("known(patient.bmi)", False),
        ("patient.bmi > 30", None),
        ("not patient.bmi > 30", None),
        ("mismatch.DQ != 0", None),
        ("own_donor.blood_group == 'B'", None),
        ("patient.bmi > 30 or patient.age == 40", True),
        ("patient.bmi > 30 or patient.age == 41", None),
        ("patient.bmi > 30 and patient.age == 41", False),
    ],
)
def test_an_open_condition_earns_nothing_and_forbids(when, truth):
    assert points(when=when) == (truth is True)
    assert forbids(when) == (truth is not False)


def test_missing_values_are_counted():
    policy = Policy(points=[Points(1, per="patient.age")], forbid=[Forbid("patient.bmi > 30")])
    points_note, forbid_note, _ = policy.problem(POOL).pool.notes
    assert "patient.age (1 patient)" in points_note
    assert "forbids 1 " in forbid_note
    assert "patient.bmi (2 patients)" in forbid_note


@pytest.mark.parametrize(
    ("when", "message"),
    [
        ("patient.cpar > 80", "Did you mean patient.cpra"),
        ("patient.dialysis > 1", "Did you mean patient.dialysis_months"),
        ("patiant.age > 1", "Did you mean patient.age"),
        ("mismatch.DRB > 1", "Did you mean mismatch.DR"),
        ("cpra > 80", "Did you mean patient.cpra"),
        ("patient.hospital == North", "quotes"),
        ("patient.blood_group = 'O'", "write =="),
        ("patient.blood_group == '0'", "not a blood group"),
        ("patient.cpra > 80%", "% sign"),
        ("patient.cpra > '80'", "without quotes"),
        ("patient.hospital > 3", "is text"),
        ("patient.cpra", "not a condition"),
        ("patient.urgent > 3", "Patient 'p' has 'Yes'"),
        ("min(1) > 0", "two or more"),
        ("__import__('os').getcwd()", "not allowed"),
        ("patient.__class__", "not allowed"),
        ("patient.age.real > 1", "not allowed"),
        ("(lambda: 1)()", "not allowed"),
        ("[x for x in (1, 2)]", "not allowed"),
        ("f'{patient.age}' == '1'", "not allowed"),
        ("1" * 400 + " > 1", "not allowed"),
        ("+".join("1" * 500) + " > 1", "too many parts"),
        ("(" * 900 + ")" * 900, "cannot be read"),
        ("x" * 3000, "characters long"),
    ],
    ids=lambda text: text[:30],
)
def test_a_wrong_expression_is_refused_with_its_row(when, message):
    with pytest.raises(InputError, match=f"Points row 2: .*{message}"):
        Policy(points=[Points(1), {"points": 1, "when": when}]).problem(POOL)
