"""Each renderer shows every kind of Part, with the same figures, and keeps users' text as text."""

import html
import io
import subprocess
import sys
import typing

import pytest
from pptx import Presentation
from streamlit.testing.v1 import AppTest

import kepcore
from kepcore.model.words import DISCLAIMER, percent
from kepcore.present import parts as p
from kepcore.present import terminal
from kepcore.present.html import document, fragment
from kepcore.present.slides import slides
from kepcore.present.theme import figure
from kepcore.ui.text import safe

ODD = "<img src=x> ![a](b) {{7}} =1+1"
KINDS = [
    "sentence",
    "lead",
    "detail",
    "heading",
    "note",
    "caveat",
    "label",
    "beside",
    "fact",
    "step",
]
FIGURES = ("33.3%", "66.7%")


def every_part(build=figure):
    return [
        f"sentence {ODD}",
        p.Lead(f"lead {ODD}", f"detail {ODD}"),
        p.Heading(f"heading {ODD}"),
        p.Caption(f"note {ODD}"),
        p.Caveat(f"caveat {ODD}"),
        p.Source(["Generator: uk."]),
        p.Numbers([p.Number(f"label {ODD}", 1 / 3, percent, beside=f"beside {ODD}")]),
        p.Facts({"Key": f"fact {ODD}"}),
        p.Steps([f"step {ODD}"]),
        p.Table({"Pair": str, "Chance": percent}, ((ODD, 2 / 3),)),
        p.Figure("picture", build),
    ]


def never_built():
    raise AssertionError("The figure was built.")


def test_the_sample_has_every_kind():
    assert {type(part) for part in every_part()} == set(typing.get_args(p.Part))


def test_the_terminal(capsys):
    terminal.show([*every_part(never_built), "bell \x07", p.Caveat(f"caveat {ODD}")])
    printed = capsys.readouterr().out
    assert all(printed.count(f"{kind} {ODD}") == 1 for kind in KINDS)
    assert all(text in printed for text in (*FIGURES, "Generator: uk.", "bell \\x07"))
    assert printed.splitlines()[-2:] == [f"caveat {ODD}", DISCLAIMER]


@pytest.mark.parametrize("in_notebook", [False, True])
def test_html(in_notebook):
    if in_notebook:
        page = fragment(every_part(never_built))
    else:
        page = document("Title", "", [p.Section("", every_part())]).split("<body>")[1]
        assert page.count("<figure") == 1
    assert "<img" not in page
    text = html.unescape(page)
    assert all(text.count(f"{kind} {ODD}") == 1 for kind in KINDS)
    assert all(shown in text for shown in (*FIGURES, "Generator: uk."))


def test_slides():
    deck = Presentation(io.BytesIO(slides("Title", "", [p.Section("One", every_part())], [])))
    shapes = deck.slides[1].shapes
    text = " ".join(shape.text_frame.text for shape in shapes if shape.has_text_frame)
    assert all(f"{kind} {ODD}" in text for kind in KINDS)
    (table,) = (shape.table for shape in shapes if shape.has_table)
    assert [cell.text for cell in table.rows[1].cells] == [ODD, "66.7%"]
    assert "33.3%" in text


def _page():
    from kepcore.ui import show
    from tests.present.test_renderers import every_part

    show.parts(every_part())


def test_a_page():
    app = AppTest.from_function(_page, default_timeout=60).run()
    assert not app.exception
    (metric,) = app.metric
    texts = [each.value for each in (*app.markdown, *app.caption)]
    markdown = " ".join([*texts, metric.label, metric.delta])
    assert all(safe(f"{kind} {ODD}") in markdown for kind in KINDS)
    assert ODD not in markdown
    assert metric.value == safe("33.3%")
    (table,) = (each.proto.body for each in app.get("html") if "<table" in each.proto.body)
    assert "<img" not in table
    assert f"{ODD}</td>" in html.unescape(table)
    assert "66.7%" in table
    assert len(app.get("plotly_chart")) == 1


def test_a_download_names_its_source_and_then_its_caveats():
    assert p.download_notes(every_part()) == ["Generator: uk.", f"caveat {ODD}"]


def test_a_shortened_table_says_how_much_is_left_out():
    table, note = p.shortened([p.Table({"N": str}, tuple((n,) for n in range(25)))], 10)
    assert len(table.rows) == 10
    assert "15" in note.text


SOLVE = """
import sys
from kepcore.cli.app import main
from kepcore.present import load_topics

try:
    main(["solve", sys.argv[1]])
except SystemExit as stop:
    assert not stop.code
assert not {"plotly", "pandas", "jinja2"} & sys.modules.keys()
load_topics()
assert not {"plotly", "pandas"} & sys.modules.keys()
"""


def test_neither_solve_nor_any_topic_loads_plotly_or_pandas(tmp_path):
    kepcore.write(kepcore.example("path-of-7"), tmp_path / "pool.json")
    command = [sys.executable, "-c", SOLVE, tmp_path / "pool.json"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "75%" in done.stdout
