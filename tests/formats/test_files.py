"""Paths, archives, companions, limits, and the ``convert`` command."""

import gzip
import io
import json
import lzma
import tracemalloc
import zipfile

import pytest

from kepcore import InputError, read
from kepcore.storage import limits
from tests.formats import files
from tests.formats.files import TEXTS, content, load, notes, read_workspace


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return packed.getvalue()


@pytest.fixture
def folder(tmp_path):
    for name, text in TEXTS.items():
        (tmp_path / name).write_bytes(text.encode())
    return tmp_path


@pytest.mark.parametrize("name", ["pool.json", "pool.xml", "pool.wmd", "pool.input", "pairs.csv"])
@pytest.mark.parametrize("pack", [gzip.compress, lzma.compress, lambda data: zipped({"a/b": data})])
def test_compressed_files_are_recognised_by_content(name, pack):
    assert content(load(("upload", pack(TEXTS[name].encode())))) == content(load(name))


@pytest.mark.parametrize("names", [("pool.wmd", "pool.dat"), ("pool.input", "pool.ndds")])
def test_either_file_finds_its_companion(folder, names):
    for name in names:
        assert content(read(folder / name)) == content(load(*names))
    with pytest.raises(InputError, match="file too"):
        load(names[1])


def test_an_archive_of_several_pools_asks_which():
    members = {name: TEXTS[name] for name in ("pool.wmd", "pool.dat", "old.wmd")}
    archive = ("a.zip", zipped(members | {"README.txt": "Hello, world", "__MACOSX/._a": "x"}))
    with pytest.raises(InputError, match=r"--file pool\.wmd or --file old\.wmd"):
        load(archive)
    assert load(archive, file="pool.wmd").patient("1").cpra == 5
    assert load(archive, file="old.wmd").patient("1").cpra is None


def test_several_paths_or_their_folder_make_one_pool(tmp_path):
    (tmp_path / "a.csv").write_text("Pair,Altruist\nA,no\nB,no\nC,yes\n")
    (tmp_path / "b.csv").write_text(TEXTS["list.csv"])
    assert read(tmp_path).altruists == read(sorted(tmp_path.iterdir())).altruists == ("C",)


def test_another_windows_encoding():
    data = "Donor,Recipient\nŁ,B\nB,Ł\n".encode("cp1250")
    assert "encoding cp1252" in notes(load(("a.csv", data)))
    assert load(("a.csv", data), encoding="cp1250").pairs == ("Ł", "B")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "It is empty"),
        (b" \r\n", "It is empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x00", "not a pool"),
        (b"Dear colleague,\nhere is the pool.\n", "not a pool"),
        (b'{"data": {}}', "no pairs"),
        (b"Donor,Recipient\n", "no rows"),
        (gzip.compress(b"{}" * 99)[:-9], "cut off"),
        (files.xlsx({"a": [[1]]})[:-99], "cut off"),
        (files.xls({"a": [[1]]})[:999], "cut off"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_wrong_empty_and_cut_off_files(cli, tmp_path, data, message):
    (tmp_path / "wrong").write_bytes(data)
    run = cli("convert", tmp_path / "wrong", "-o", tmp_path / "out.json")
    assert (run.status, run.out) == (2, "")
    assert run.err.startswith("Error: wrong")
    assert message in run.err


def nested_archives():
    data = TEXTS["pool.json"].encode()
    for _ in range(limits.MAX_ARCHIVE_DEPTH + 1):
        data = gzip.compress(data)
    return data


def far_cell(place):
    return files.xlsx({"a": [["Pair"]]}, lambda book: book["a"].__setitem__(place, 1))


LAUGHS = "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12))
ENTITIES = "".join(f'<!ENTITY a{n + 1} "{f"&a{n};" * 9}">' for n in range(12))
TOO_MUCH = {
    "unpacked bytes": (lambda: gzip.compress(bytes(10**7)) * 30, "bytes once unpacked"),
    "archives": (nested_archives, "archives, one inside another"),
    "files": (lambda: zipped({f"{n}.csv": "" for n in range(1001)}), "1,000 files"),
    "JSON nesting": (lambda: '{"data":' + "[" * 10**5, "nested more than"),
    "YAML nesting": (lambda: "schema: 1\ndonors: " + "[" * 10**5, "nested more than"),
    "XML nesting": (lambda: "<data>" * 10**5, "nested more than"),
    "YAML aliases": (lambda: f"schema: 1\na0: &a0 x\n{LAUGHS}", "repeated by YAML aliases"),
    "a YAML loop": (lambda: "schema: 1\ndonors: &a [*a]", "nothing to stand for"),
    "XML entities": (
        lambda: f'<!DOCTYPE d [<!ENTITY a0 "x">{ENTITIES}]><data>&a12;</data>',
        "entities",
    ),
    "declared pairs": (lambda: "999999999 0\n-1 -1 -1\n", "20,000 pairs"),
    "declared arcs": (lambda: "5 999999999\n-1 -1 -1\n", "10,000,000 possible transplants"),
    "PrefLib's count": (lambda: "999999999,0\n1,Pair 1\n", "which is the limit"),
    "listed pairs": (
        lambda: "From,To\n" + "".join(f"0,{n}\n" for n in range(20_001)),
        "20,000 pairs",
    ),
    "the last cell": (lambda: far_cell("XFD1048576"), "too many cells"),
    "a far cell": (lambda: far_cell("CV500000"), "too many cells"),
    "repeated cells": (lambda: files.ods({"a": [["x"]]}, repeat=15_000), "too many cells"),
}


@pytest.mark.parametrize("name", TOO_MUCH)
def test_past_a_limit_a_file_is_refused_in_little_memory(name):
    make, message = TOO_MUCH[name]
    data = make()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            load(("big", data))
        assert tracemalloc.get_traced_memory()[1] < 40_000_000
    finally:
        tracemalloc.stop()


def test_a_file_that_is_too_large_is_not_opened(tmp_path):
    with (tmp_path / "big.json").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="250,000,000 bytes"):
        read(tmp_path / "big.json")


def test_ten_thousand_pairs_are_within_the_limits():
    rows = "".join(f"{n},{(n + 1) % 10_000}\n" for n in range(10_000))
    assert len(load(("ring.csv", "Donor,Recipient\n" + rows)).pairs) == 10_000


def test_convert_gives_the_account_and_the_losses(cli, folder):
    run = cli("convert", folder / "pairs.csv", "-o", folder / "out.wmd", "--as-of", "2025-01-01")
    assert run.status == 0
    for line in ("Read 3 pairs, 1 altruist", "to 2025-01-01", "--cpra fraction", "no room for"):
        assert line in run.out
    assert read(folder / "out.wmd").patient("003").cpra == 85


def test_convert_takes_answers_and_points(cli, folder):
    (folder / "a.csv").write_text("Who,Patient ABO,Donor ABO,PRA\n1,A,B,0\n2,B,A,1\n")
    command = ("convert", folder / "a.csv", "-o", folder / "a.json", "--column", "Who=pair")
    assert "--cpra percent or --cpra fraction" in cli(*command).err
    run = cli(*command, "--cpra", "fraction", "--points", "optn", "--json")
    assert json.loads(run.out)["arcs"] == 1
    assert read(folder / "a.json").arcs[0].weight > 100


def test_convert_writes_a_template_and_overwrites_no_work(cli, folder):
    assert cli("convert", "--template", "-o", folder / "new.csv").status == 0
    assert cli("solve", folder / "new.csv").status == 0
    (folder / "new.csv").write_text(TEXTS["pairs.csv"])
    assert cli("convert", "--template", "-o", folder / "new.csv").status == 2
    assert cli("convert", folder / "pairs.csv", "-o", folder / "pairs.csv").status == 2


def test_convert_puts_a_lottery_in_a_workspace(cli, folder):
    cli("solve", folder / "pool.json", "--max-chain", 1, "-o", folder / "lottery.json")
    saved = folder / "a.kepcore"
    cli("convert", folder / "pool.json", "--lottery", folder / "lottery.json", "-o", saved)
    assert read_workspace(saved).lottery.rules.max_chain == 1
