import html
import io
import json
import re
import zipfile
from dataclasses import replace

import pytest
from pptx import Presentation

import kepcore
from kepcore import Floor, InputError, Pool, Rules, brief, explorer, solve
from kepcore.generate.gadgets import from_walks
from kepcore.model.notes import Note, NoteKind
from kepcore.model.words import DISCLAIMER, percent
from kepcore.programme.codes import Codes
from tests import brute_force

MARK = "zqzq"
IDS = [f"{text}{MARK}" for text in ("</script><img src=x>", "=1+1", "__proto__", "{{ 7 }}", "<!--")]


def awkward_pool(name=MARK):
    """Five pairs in a row of swaps, with an id in every place that holds text."""
    pool = from_walks([IDS + IDS[-2::-1], [IDS[0]] * 2])
    more = {"refused_donors": (f"x{MARK}",), "extra": {"Note": MARK}, "hospital": MARK}
    patients = [replace(patient, **more) for patient in pool.patients]
    note = Note(f"{IDS[1]} is untyped.", NoteKind.UNCONFIRMED, [IDS[1]])
    return Pool(patients, pool.donors, pool.arcs, name=name, notes=[note], simulated=True)


def body(page):
    return page.split("<body>")[1]


def data_of(page):
    return json.loads(re.search(r"const data = (.*);", body(page))[1])


def slides_of(deck):
    return list(Presentation(io.BytesIO(deck)).slides)


def words_of(slide):
    frames = (shape.text_frame for shape in slide.shapes if shape.has_text_frame)
    return [paragraph.text for frame in frames for paragraph in frame.paragraphs]


def test_the_brief_and_its_slides_say_the_same_true_things():
    pool = kepcore.example("figure-1b")
    lottery = solve(pool, Rules(3, 0, slack=3))
    found = brief(pool, lottery, runs=20, jobs=1)
    page, slides = html.unescape(body(found.html())), slides_of(found.pptx())
    # The lottery tosses a coin between plans of 3 and 6; a solver always takes the 6.
    assert "gives 4.5 planned transplants on average, against about 6" in page
    assert "at least 50%. In 20 trials, the usual software never picked 1 of them" in page
    assert "For 5 of 7 pairs" in page
    assert not re.search("leximin|packing|solver|objective|optimal", re.sub("<.*>", "", page), re.I)
    for slide in slides:
        *said, footer = words_of(slide)
        assert all(text in page for text in said)
        assert footer.endswith(DISCLAIMER)
    charts = [shape.chart for slide in slides for shape in slide.shapes if shape.has_chart]
    assert len(charts) == page.count("<figure") == 3
    assert [[series.values for series in chart.series] for chart in charts] == [
        [(2, 5, 0, 0)],
        [(0, 1, 1, 1, 1), (0.5,) * 5],
        [(6, 4.5)],
    ]


def test_the_brief_names_nobody_and_keeps_the_pool_s_name_as_text():
    name = "</title><img src=x> =1+1 \x07 \udc80"
    pool = awkward_pool(name)
    found = brief(pool, solve(pool, Rules(include=[IDS[0]])), codes=False, runs=2, jobs=1)
    page, deck = body(found.html()), found.pptx()
    assert MARK not in page
    assert "<img" not in page
    with zipfile.ZipFile(io.BytesIO(deck)) as parts:
        assert not any(MARK.encode() in parts.read(part) for part in parts.namelist())
    cover = " ".join(words_of(slides_of(deck)[0]))
    assert "</title><img src=x> =1+1" in cover
    for caveat in ("has not been confirmed", "Simulated crossmatches", "their own patient"):
        assert caveat in page
        assert caveat in cover


def test_the_explorer_agrees_with_brute_force_and_holds_no_id():
    pool = awkward_pool()
    lottery = solve(pool, floors=[Floor({IDS[1]}, 0.5, MARK)])
    rule_sets = {"With one": Rules(include=[IDS[0]]), "With all": Rules(include=IDS)}
    found = explorer(pool, lottery, rule_sets=rule_sets)
    page = found.html()
    assert MARK not in page
    assert "Some lotteries are missing under With all" in page
    data, ids = (
        data_of(page),
        {code: pair for pair, code in Codes.of(lottery, pool).patients.items()},
    )
    views = {(view["rules"], view["objective"]): view["pairs"] for view in data["views"]}
    for title, rules in (("Our rules", Rules()), ("With one", rule_sets["With one"])):
        for objective, truth in (
            ("Leximin", brute_force.leximin),
            ("Nash welfare", brute_force.nash),
        ):
            chances = truth(brute_force.covers(pool, rules))
            shown = {
                ids[c]: row[0]
                for c, row in zip(data["pairs"], views[title, objective], strict=True)
            }
            assert shown == {pair: percent(round(chances[pair], 4)) for pair in IDS}


@pytest.mark.parametrize("pool", [Pool([], [], []), Pool.from_arcs("ab", [("a", "b")])])
def test_a_pool_with_no_exchange(pool):
    lottery = solve(pool)
    found = brief(pool, lottery)
    assert len(slides_of(found.pptx())) == 6
    for page in (found.html(), explorer(pool, lottery).html()):
        assert "No transplant can be planned" in page


def test_work_that_is_stopped_says_so():
    pool, moments = kepcore.example("figure-1b"), []
    done = solve(pool, Rules(criteria=()), progress=lambda report: moments.append(report.partial))
    stopped = next(partial() for partial in moments if partial)
    for make in (lambda *a, **k: brief(*a, **k, runs=2, jobs=1), explorer):
        for lottery, limit in ((stopped, 0), (done, 0), (stopped, None)):
            found = make(pool, lottery, time_limit=limit)
            assert not found.finished
            assert re.search("Unfinished|Stopped|Not yet proved", body(found.html()))
    with pytest.raises(InputError, match="pool"):
        brief(awkward_pool(), done)


def test_the_command_line(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    kepcore.write(Pool.from_arcs(IDS[:2], [IDS[:2], IDS[1::-1]], name=MARK), f"{MARK}.json")

    def run(options):
        return cli("report", f"{MARK}.json", *options.split())[0]

    assert run("--brief --compare 2 -o b.pptx") == run("--brief --compare 2 -o b.html") == 0
    assert run("--explorer --key key.csv -o e.html") == run("--explorer --no-codes -o i.html") == 0
    assert len(slides_of((tmp_path / "b.pptx").read_bytes())) == 6
    holds = [
        MARK in (tmp_path / name).read_text("utf-8") for name in ("b.html", "e.html", "i.html")
    ]
    assert holds == [False, False, True]
    assert run("--explorer --time-limit 0 -o late.html") == 3
    for wrong in ("--brief --explorer", "--brief --verify", "--explorer --no-codes --key k.csv"):
        assert run(f"{wrong} -o x.html") == 2
    assert run("--explorer -o x.pptx") == 2
    assert not list(tmp_path.glob("x.*"))
