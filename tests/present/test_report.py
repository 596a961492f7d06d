import csv
import html
import re
from dataclasses import replace

import pytest

from kepcore import Donor, Floor, InputError, Patient, Pool, Rules, solve, write
from kepcore.analysis.compare.comparison import compare
from kepcore.analysis.explain import explain
from kepcore.generate import generate_pool
from kepcore.model.notes import Note, NoteKind
from kepcore.model.table import AVERAGE, Table
from kepcore.model.words import DISCLAIMER, percent
from kepcore.present.downloads import table_csv
from kepcore.present.report import report
from kepcore.programme.codes import Codes
from kepcore.programme.tickets import draw
from kepcore.verification.checks import verify
from tests.pools import CASES, random_pool

MARK = "zqzq"


def marked_pool(mark=MARK):
    """A pool with a mark in every id, and an id in every place that holds text."""
    pool = generate_pool("uk", 25, 1, seed=4, details=True)
    patients = [replace(p, id=mark + p.id, extra={"Note": mark}) for p in pool.patients]
    donors = [
        replace(d, id=mark + d.id, patient=d.patient and mark + d.patient) for d in pool.donors
    ]
    arcs = [(mark + arc.donor, mark + arc.patient) for arc in pool.arcs]
    arcs.append((donors[0].id, donors[0].patient))  # gives a caveat that names both
    return Pool(patients, donors, arcs, name=mark, notes=[f"Left out: {mark}"])


def rows(page, section):
    body = page.split(f"<h2>{section}</h2>")[1].split("</section>")[0]
    cells = (re.findall("<td[^>]*>(.*?)</td>", row) for row in re.findall("<tr>.*", body))
    return [list(map(html.unescape, row)) for row in cells if row]


def everything(pool):
    rules, first = Rules(3, 2), pool.pairs[0]
    floors = [Floor({first}, 0, f"id={first}")]
    lottery = solve(pool, rules, priorities={first: 2}, floors=floors)
    comparison = compare(pool, rules, ("leximin", "nash", "implicit"), runs=2, jobs=1)
    return lottery, {"comparison": comparison, "seed": "1 2", "verification": verify(pool, lottery)}


def test_the_tables_tell_the_truth():
    pool = marked_pool()
    lottery, extras = everything(pool)
    page, drawn = report(pool, lottery, **extras), draw(lottery, "1 2")
    for text in (pool.fingerprint, drawn.tickets.fingerprint, drawn.digest, DISCLAIMER):
        assert text in page
    assert "<h2>Comparison</h2>" in page
    planned = rows(page, "The plan drawn")[: len(drawn.packing.pairs)]
    gifts = [(row[1], row[3]) for row in planned]
    assert sorted(gifts) == sorted((d, pair) for pair, d in drawn.packing.donors.items())
    listed = rows(page, "Every pair")
    assert sorted(row[0] for row in listed) == sorted(pool.pairs)
    standings = {"No donor suits": "no-exchange", "In no exchange": "no-exchange"}
    standings["In no best plan"] = "left-out"
    for pair, chance, outlook, selected, *_ in listed:
        assert chance == percent(lottery.probabilities[pair])
        assert (selected == "Yes") == (pair in drawn.packing.pairs)
        if pair not in lottery.coverable:
            assert standings[outlook] == explain(pool, lottery, pair, rivals=False).standing


def test_codes_leave_no_id_and_change_no_number():
    pool = marked_pool()
    lottery, extras = everything(pool)
    page = report(pool, lottery, **extras, codes=True)
    assert MARK not in page
    assert pool.fingerprint not in page
    assert "can give to their own patient" in page
    ids = {code: name for code, _, name in Codes.of(lottery, pool).key}
    drawn = draw(lottery, "1 2")
    assert drawn.tickets.fingerprint in page
    planned = rows(page, "The plan drawn")[: len(drawn.packing.pairs)]
    gifts = {ids[row[4]]: ids[row[1]] for row in planned}
    assert gifts == dict(drawn.packing.donors)
    listed = {ids[row[0]]: row[1] for row in rows(page, "Every pair")}
    assert listed == {pair: percent(chance) for pair, chance in lottery.probabilities.items()}
    assert list(listed) != list(pool.pairs)

    failed = verify(pool, replace(lottery, coverable=frozenset(pool.pairs)))
    assert MARK in failed.faults[0]
    objectives = compare(pool, Rules(3, 2, slack=2), ("leximin", "gini"), jobs=1)
    assert MARK not in report(pool, lottery, comparison=objectives, verification=failed, codes=True)


def test_ids_stay_text():
    pool = marked_pool("</script><img src=//x>")
    page = report(pool, solve(pool), seed="<img src=//x>")
    assert "<img src=//x>" not in page
    assert page.count("</script>") == 1 + page.count('<figure class="wide">')


@pytest.mark.parametrize(
    "pool", [Pool([], [], []), Pool([Patient("a")], [Donor("d", "a")], []), random_pool(1)]
)
def test_empty_and_stopped_lotteries(pool):
    moments = []
    done = solve(pool, progress=lambda report: moments.append(report.partial()))
    for codes in (False, True):
        assert "Not yet proved" not in report(pool, done, seed="1", codes=codes)
        assert "Not yet proved" in report(pool, moments[0], seed="1", codes=codes)


def test_refuses_a_lottery_of_another_pool():
    with pytest.raises(InputError, match="another pool"):
        report(random_pool(1), solve(random_pool(2)))


def test_the_command(cli, tmp_path):
    pool, saved, page, key = (tmp_path / n for n in ("p.json", "l.json", "r.html", "key.csv"))
    write(CASES["edmonds-gallai"].pool, pool)
    cli("solve", pool, "--max-cycle", 2, "-o", saved)
    options = ["--lottery", saved, "--seed", "1", "--verify", "--key", key]
    assert cli("report", pool, "-o", page, *options).status == 0
    ids = {row[0]: row[2] for row in csv.reader(key.read_text("utf-8-sig").splitlines())}
    text = page.read_text("utf-8")
    assert {ids[row[0]]: row[1] for row in rows(text, "Every pair")}["d1"] == "25%"
    assert "proved the best" in text
    assert cli("report", pool, "-o", tmp_path / "r.pdf").status == 2
    assert cli("report", pool, "-o", page, "--key", pool).status == 2


def test_codes_keep_the_warning_of_an_unfinished_comparison_when_ids_are_short():
    pool = Pool.from_arcs("123", [("1", "2"), ("2", "1"), ("2", "3"), ("3", "2")])
    stopped = compare(pool, Rules(), ("leximin", "implicit"), runs=2)
    note = Note("Unfinished: 2 of 300 runs.", NoteKind.UNFINISHED)
    for caveat, expected in ((note, note), (str(note), "Unfinished: the comparison")):
        stopped = replace(stopped, finished=False, caveats=(caveat,))
        assert expected in report(pool, solve(pool), comparison=stopped, codes=True)


def test_a_comparison_for_other_settings_is_flagged():
    pool = CASES["fig1b-maximal"].pool
    comparison, warning = compare(pool, Rules(), ("leximin", "nash")), "under other rules or"
    assert warning not in report(pool, solve(pool), comparison=comparison)
    assert warning in report(pool, solve(pool, Rules(criteria=())), comparison=comparison)


def test_an_own_oracle_is_given_no_rules_and_a_seed_keeps_its_spaces():
    pool = CASES["fig1b-maximal"].pool
    page = report(pool, replace(solve(pool), own_oracle=True), seed="3  6")
    assert Rules().describe() not in page
    assert "<dd>3  6</dd>" in page
    assert "p, dd { white-space: pre-wrap; }" in page


@pytest.mark.parametrize("codes", [False, True])
def test_an_assumption_about_the_pool_reaches_the_report(codes):
    doubt = Note("Matched on blood groups alone.", NoteKind.UNCONFIRMED)
    pool = CASES["fig1b-maximal"].pool.with_notes(doubt)
    assert report(pool, solve(pool), codes=codes).count(doubt) == 1


def test_a_tables_download_has_no_formula_and_carries_its_notes():
    table = Table({"Pair": str, "Change": AVERAGE}, (("=1+1", -0.5), ("007", None)))
    rows = list(csv.reader(table_csv(table, ["Synthetic."]).decode("utf-8-sig").splitlines()))
    assert rows[1:] == [["'=1+1", "-0.5", f"Synthetic. {DISCLAIMER}"], ["007", "", ""]]
