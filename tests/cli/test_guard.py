"""No command replaces an input, a user's file or a record, and patients' details stay private."""

import os
import shutil
import stat

import pytest
import typer.main

import kepcore
from kepcore.cli.dispatch import app

SHEET = "Donor,Recipient\n1,2\n2,1\n2,3\n3,2\n"
# A quick use of each command that saves a file, and that file.
USES = {
    "advance": ("pool.csv lottery.json --seed 1", "next.json"),
    "compare": ("pool.csv --runs 1 --jobs 1 --algorithms leximin", "out.csv"),
    "convert": ("pool.csv", "out.graphml"),
    "draw": ("lottery.json", "tickets.json"),
    "exercises": ("", "sheet.html"),
    "generate": ("--pairs 5", "out.json"),
    "repair": ("pool.csv lottery.json --seed 1 --withdrawn 2", "out.json"),
    "report": ("pool.csv", "out.html"),
    "solve": ("pool.csv", "out.json"),
}


def commands_with_output(group=None, prefix=()):
    for name, command in (group or typer.main.get_command(app)).commands.items():
        if hasattr(command, "commands"):
            yield from commands_with_output(command, (*prefix, name))
        elif any("-o" in parameter.opts for parameter in command.params):
            yield pytest.param((*prefix, name), command, id=" ".join((*prefix, name)))


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    """Runs a command line in a folder that holds a user's sheet and its lottery."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pool.csv").write_text(SHEET)
    kepcore.write_lottery(kepcore.solve(kepcore.read("pool.csv")), "lottery.json")
    return lambda line: cli(*line.split())


@pytest.mark.parametrize(("name", "command"), list(commands_with_output()))
def test_every_command_refuses_a_users_file_before_it_reads_anything(run, tmp_path, name, command):
    line = list(name)
    for parameter in command.params:
        if parameter.required and "-o" not in parameter.opts:
            line += [flag for flag in parameter.opts[:1] if flag.startswith("-")]
            line.append("points" if parameter.name == "question" else "missing")
    refused = run(f"{' '.join(line)} -o pool.csv")
    assert refused.status == 2
    assert "pool.csv exists" in refused.err
    assert (tmp_path / "pool.csv").read_text() == SHEET
    assert any("--force" in parameter.opts for parameter in command.params)


@pytest.mark.parametrize("name", USES)
def test_a_command_replaces_its_own_output_until_that_is_edited(run, tmp_path, name):
    arguments, output = USES[name]
    line = f"{name} {arguments} -o {output}"
    assert [run(line).status, run(line).status] == [0, 0]
    edited = (tmp_path / output).read_bytes() + b" "
    (tmp_path / output).write_bytes(edited)
    assert (run(line).status, (tmp_path / output).read_bytes()) == (2, edited)
    assert run(f"{line} --force").status == 0
    assert (tmp_path / output).read_bytes() != edited


def test_one_kind_of_output_does_not_replace_another(run):
    assert run("generate --pairs 5 -o made.json").status == 0
    assert run("solve pool.csv -o made.json").status == 2
    assert len(kepcore.read("made.json").pairs) == 5


@pytest.mark.parametrize(
    "line",
    [
        "solve pool.csv -o pool.csv",
        "solve pool.csv -o link.csv",
        "solve folder -o folder/pool.csv",
        "draw lottery.json -o lottery.json",
        "report pool.csv --lottery lottery.json -o out.html --key pool.csv",
    ],
)
def test_not_even_force_replaces_an_input(run, tmp_path, line):
    (tmp_path / "folder").mkdir()
    shutil.copy("pool.csv", "folder")
    os.link("pool.csv", "link.csv")
    refused = run(f"{line} --force")
    assert (refused.status, "being read" in refused.err) == (2, True)


def test_a_result_beside_its_pool_and_a_resumed_run_can_be_saved_again(run, tmp_path):
    (tmp_path / "folder").mkdir()
    assert run("convert pool.csv -o folder/pool.json").status == 0
    assert run("convert folder -o folder/pool.json").status == 2
    line = "report folder -o folder/out.html"
    assert [run(line).status, run(line).status] == [0, 0]
    assert run("solve pool.csv -o out.json").status == 0
    assert run("solve pool.csv -o out.json --resume out.json").status == 0


def test_companions_count(run, tmp_path):
    for line, main, companion in [
        ("generate --pairs 5 -o", "out.wmd", "out.dat"),
        ("exercises -o", "sheet.html", "sheet-key.html"),
    ]:
        (tmp_path / companion).write_text("mine")
        assert run(f"{line} {main}").status == 2
        assert (tmp_path / companion).read_text() == "mine"
        assert not (tmp_path / main).exists()


def test_two_outputs_cannot_share_a_file(run):
    assert "both name" in run("exercises -o sheet.html --key ./sheet.html --force").err


@pytest.mark.parametrize(
    ("first", "second", "kept"),
    [
        ("draw lottery.json -o t.json", "draw other.json -o t.json", "t.json"),
        ("draw lottery.json -o t.csv", "draw lottery.json --seed 1 -o t.csv", "t.csv"),
        ("report pool.csv -o a.html --key k.csv", "report o.csv -o b.html --key k.csv", "k.csv"),
    ],
)
def test_a_ticket_list_or_key_gives_way_to_no_other(run, tmp_path, first, second, kept):
    (tmp_path / "o.csv").write_text("Donor,Recipient\n7,8\n8,7\n")
    run("solve o.csv -o other.json")
    assert [run(first).status, run(first).status] == [0, 0]
    before = (tmp_path / kept).read_bytes()
    assert (run(second).status, (tmp_path / kept).read_bytes()) == (2, before)
    assert not (tmp_path / "b.html").exists()
    assert run(f"{second} --force").status == 0


@pytest.mark.skipif(os.name != "posix", reason="needs file modes")
def test_patients_details_are_for_their_owner_alone(run, tmp_path):
    (tmp_path / "usual").touch()
    shutil.copy("usual", "out.csv")
    run("solve pool.csv -o out.csv")
    run("exercises -o sheet.html")
    modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in tmp_path.iterdir()}
    assert modes["out.csv"] == modes["lottery.json"] == 0o600
    assert modes["sheet.html"] == modes["usual"]
