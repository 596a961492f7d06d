import html
import re
from fractions import Fraction

import pytest

from kepcore import Packing, Pool, Rules, exercises
from tests import brute_force

PAIRS, RULES = "ABCDEFGH", Rules(3, 0)


def cells(text):
    return re.findall("<td[^>]*>(.*?)</td>", text)[1:9]


def cycles(text):
    return frozenset(tuple(walk.split(" → ")[:-1]) for walk in re.findall(r"\w(?: → \w)+", text))


def chances(text):
    return pytest.approx(dict(zip(PAIRS, map(Fraction, cells(text)), strict=True)), abs=1e-6)


def leximin(pool, rules):
    return dict.fromkeys(PAIRS, 0) | brute_force.leximin(brute_force.covers(pool, rules))


@pytest.mark.parametrize("seed", range(4))
def test_the_printed_key_answers_the_printed_sheet(seed):
    sheet, key = (html.unescape(page.split("<main>")[1]) for page in exercises(seed))
    arcs = [(p, q) for p, cell in zip(PAIRS, cells(sheet), strict=True) for q in cell.split(", ")]
    pool, answers = Pool.from_arcs(PAIRS, arcs), key.split('class="question"')
    best = brute_force.acceptable_packings(pool, RULES)
    most, sets = len(best[0].pairs), [plan.pairs for plan in best]
    assert "→" not in sheet

    assert cycles(answers[1]) == set(brute_force.exchanges(pool, RULES))
    assert f"{most} transplants, in {len(best)} ways" in answers[2]
    assert set(map(cycles, re.findall(r"<p>\(.*", answers[2]))) == {
        frozenset(p.cycles) for p in best
    }

    def named(title):
        listed = re.search(f"{title}: (.*?)\\.", answers[3])
        return set(re.findall("[A-H]", listed[1] if listed else ""))

    always, ever = frozenset.intersection(*sets), frozenset.union(*sets)
    assert (named("In every best plan"), named("Contested")) == (always, ever - always)
    assert named("Left out of every best plan") == set(PAIRS) - ever
    first = min(set(PAIRS) - ever)
    with_it = brute_force.covers(pool, Rules(3, 0, include=[first])).pop()
    assert f"Including {first} costs {most - len(with_it)} transplant" in answers[3]

    even = {pair: sum(pair in covered for covered in sets) / len(sets) for pair in PAIRS}
    assert even == chances(answers[4])
    fair = leximin(pool, RULES)
    assert fair == chances(answers[5])
    odds = [
        (Fraction(p), Packing(cycles(plan)))
        for p, plan in re.findall(r">(\S+) for (.*)", answers[5])
    ]
    assert {p: sum(share for share, plan in odds if p in plan.pairs) for p in PAIRS} == chances(
        answers[5]
    )
    assert all(plan.pairs in sets for _, plan in odds)

    places, group = re.search(r"more than (\d) of (.*?)\.", answers[6]).groups()
    group = set(re.findall("[A-H]", group))
    assert max(len(group & covered) for covered in sets) == int(places)
    assert int(places) / len(group) == pytest.approx(min(fair[pair] for pair in ever))

    after = leximin(Pool.from_arcs(PAIRS, [*arcs, ("Z", first)], ["Z"]), Rules(3, 2))
    assert after == chances(answers[7])
    assert f"{round(sum(after.values()))} transplants" in answers[7]


def test_the_command_saves_the_seed_s_sheet_and_key(tmp_path, cli):
    cli("exercises", "--seed", 1, "-o", tmp_path / "class.html")
    sheet, key = ((tmp_path / name).read_text("utf-8") for name in ("class.html", "class-key.html"))
    # A teacher may print the key long after the sheet.
    assert cells(key) == ["E, F", "D", "B", "A, C, H", "D", "A, G", "F", "D"]
    assert cells(sheet.split("<main>")[1]) == cells(key) != cells(exercises(2).key)
