from pathlib import Path

import numpy as np
import pytest

from kepcore.generate import MODELS, generate_pool
from kepcore.generate.examples import example
from kepcore.generate.fitting import fit_tables
from kepcore.generate.sampling import thin
from kepcore.generate.tables import parse_tables, published_tables, read_tables
from kepcore.model import BLOOD_GROUPS, InputError


@pytest.mark.parametrize("model", MODELS)
def test_tables_come_back_from_their_file(model):
    assert parse_tables(published_tables(model).to_json().encode()) == published_tables(model)


def test_the_saved_sample_opens_and_changes_the_pool():
    pool = generate_pool(
        read_tables(Path(__file__).parents[1] / "samples/generator-tables-1.json"), 20, 2
    )
    assert {person.blood_group for person in pool.patients + pool.donors} == {"B"}
    assert "changed tables" in pool.notes[0]


@pytest.mark.parametrize(
    ("name", "rows", "message"),
    [
        ("other", {}, "no table 'other'"),
        ("altruists", {"C": [1]}, "row 'C' is unknown"),
        ("altruists", {"O": [1, 2]}, "needs a figure"),
        ("altruists", {"O": [-1]}, "row 'O', column 'Share' is -1"),
        ("altruists", {"O": [float("nan")]}, "is empty"),
        ("altruists", {group: [0] for group in BLOOD_GROUPS}, "adds up to 0"),
    ],
)
def test_bad_figures_are_refused(name, rows, message):
    with pytest.raises(InputError, match=message):
        generate_pool(published_tables("uk").edited(name, rows), 5, 1)


@pytest.mark.parametrize(
    ("model", "names"), [("nkr", ["pairs", "altruists"]), ("uk", ["patients", "donors", "cpra"])]
)
def test_fitting_recovers_the_tables_that_drew_a_pool(model, names):
    fitted = fit_tables(model, generate_pool(model, 2000, 600))
    for name in names:
        found, truth = fitted[name].values, published_tables(model)[name].values
        np.testing.assert_allclose(found[:, 0], truth[:, 0], atol=4)
        np.testing.assert_allclose(found[truth[:, 0] > 15], truth[truth[:, 0] > 15], atol=6)


def test_fitted_uk_tables_follow_another_pools_density():
    target = thin(generate_pool("saidman", 300, 10), 12_000)
    tables = fit_tables("uk", target)
    sizes = [len(generate_pool(tables, 300, 10, seed).arcs) for seed in range(10)]
    assert np.mean(sizes) == pytest.approx(12_000, rel=0.1)


def test_fitting_needs_data_and_a_model_that_a_pool_can_show():
    with pytest.raises(InputError, match="has none"):
        fit_tables("uk", example("figure-1a"))
    with pytest.raises(InputError, match="Fit uk or nkr"):
        fit_tables("saidman", example("regional"))
