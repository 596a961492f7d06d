"""The field's own files, against their published optima."""

import csv

import pytest

from kepcore import InputError, Rules, read, solve
from tests.formats.files import arcs

# The solver's own tests reach the optima of these, which take longer.
LARGE = tuple(f"preflib/00036-00000{number}.wmd" for number in (120, 121, 141, 161))


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_every_file_loads(data):
    paths = sorted((data / "public").glob("*/*"))
    dictionary = data / "public/kpdgui/HLADictionary.csv"
    assert len(paths) >= 70
    assert all(read(path).pairs for path in paths if path != dictionary)
    with pytest.raises(InputError, match="dictionary of antigens"):
        read(dictionary)


@pytest.mark.parametrize("folder", ["preflib", "preflib-old", "trimble", "porto", "canada", "uk"])
@pytest.mark.thorough
def test_every_optimum_is_reached(data, folder):
    published = [r for r in rows(data / "public/optima.csv") if r["file"].startswith(f"{folder}/")]
    assert published
    for row in published:
        if row["file"] not in LARGE:
            rules = Rules(int(row["max_cycle"]), int(row["max_chain"]))
            lottery = solve(read(data / "public" / row["file"]), rules, objective="maximin")
            assert lottery.expected_transplants == pytest.approx(int(row["transplants"])), row


def test_porto_lotteries(data):
    for row in rows(data / "public/leximin.csv"):
        chances = solve(read(data / "public" / row["file"])).probabilities.values()
        positive = [chance for chance in chances if chance > 0]
        assert len(positive) == int(row["coverable_pairs"])
        assert min(positive) == pytest.approx(float(row["least_probability"]), abs=1e-6)


def test_one_graph_in_several_formats(data):
    public = data / "public"
    spellings = [arcs(read(path)) for path in public.glob("uk/generated-40*")]
    assert len(spellings) == 5
    assert all(other == spellings[0] for other in spellings)
    for number in ("015", "120"):
        old = read(public / f"preflib-old/MD-00001-00000{number}.wmd")
        assert old.fingerprint == read(public / f"preflib/00036-00000{number}.wmd").fingerprint


def test_porto_arcs_fit_the_blood_groups(data):
    pool = read(data / "public/porto/70-instance-3.input")
    groups = {
        (pool.donor(a.donor).blood_group, pool.patient(a.patient).blood_group) for a in pool.arcs
    }
    assert all(donor in ("O", patient) or patient == "AB" for donor, patient in groups)
