"""UK JSON, YAML and XML."""

import json

import pytest
import yaml

from kepcore.model import InputError
from tests.formats.files import TEXTS, arcs, content, load, notes


@pytest.mark.parametrize("name", ["pool.json", "schema3.json", "pool.yaml", "pool.xml"])
def test_donors_and_recipients_have_separate_ids(name):
    pool = load(("no extension", TEXTS[name]))
    assert {d.id: d.patient for d in pool.donors} == {"1": "7", "2": "7", "3": "1", "4": None}
    assert arcs(pool) == {("1", "1"): 12, ("3", "7"): 0, ("4", "7"): 5.5}
    assert (pool.donor("1").blood_group, pool.donor("1").age) == ("A", 52)
    assert pool.patient("7").cpra == (None if name == "pool.xml" else 7)


def test_the_schema_decides_the_unit_of_cpra():
    text = TEXTS["schema3.json"].replace('"cPRA": 7', '"cPRA": 0.9')
    assert load(("pool.json", text)).patient("7").cpra == 0.9


@pytest.mark.parametrize("name", ["pool.json", "pool.yaml", "pool.xml"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_encodings_and_line_ends(name, encoding):
    data = ("\n" + TEXTS[name]).replace("\n", "\r\n").encode(encoding)
    assert content(load((name, data))) == content(load(name))


def test_yaml_keeps_ids_as_written_and_follows_modest_aliases():
    text = "schema: 1\ndonors:\n  007: &d {recipients: [no], age: 40}\n  7: {<<: *d, age: 50}\n"
    pool = load(("pool.yaml", text))
    assert [(d.id, d.patient, d.age) for d in pool.donors] == [("007", "no", 40), ("7", "no", 50)]


def test_without_a_list_of_recipients_a_match_may_name_a_patient_with_no_donor():
    pool = load(("a.json", '{"data": {"1": {"sources": [1], "matches": [{"recipient": 9}]}}}'))
    assert pool.pairs == ("1", "9")
    assert "1 patient with no donor (9)" in notes(pool)


def test_a_donor_who_matches_their_own_patient_is_reported():
    pool = load(("a.json", '{"data": {"d": {"sources": [1], "matches": [{"recipient": 1}]}}}'))
    assert "own patient (donor d to 1)" in " ".join(pool.caveats)


def timeline(**more):
    """Everyone can give to everyone, but 1 has left when 3 arrives, and 4 never comes."""
    stays = {"1": (0, 2, []), "2": (0, 9, [1]), "3": (2, 9, [])}
    keys = "arrival", "departure", "temporary_departures"
    recipients = {name: dict(zip(keys, stay, strict=True)) for name, stay in stays.items()}
    matches = {
        name: [{"recipient": o, "score": 1} for o in "1234" if o != name] for name in "12345"
    }
    donors = {name: {"sources": [name], "matches": matches[name]} for name in "1234"}
    donors["5"] = {"altruistic": True, "matches": matches["5"], "arrival": 1, "departure": 2}
    document = {"data": donors, "recipients": recipients | {"4": {}}, **more}
    return json.dumps(document)


def test_a_timeline_asks_for_its_period():
    with pytest.raises(InputError, match="period=NUMBER"):
        load(("a.json", timeline()))


@pytest.mark.parametrize(
    ("period", "pairs", "altruists"), [(0, "12", ""), (1, "1", "5"), (2, "23", "")]
)
def test_only_those_who_meet_are_matched(period, pairs, altruists):
    pool = load(("a.json", timeline()), values={"period": period})
    assert (pool.pairs, pool.altruists) == (tuple(pairs), tuple(altruists))
    assert len(pool.arcs) == len(pairs) * (len(pairs) - 1 + len(altruists))


def test_a_failing_transplant_is_no_arc():
    text = timeline(failing_transplants=[{"donor": "2", "recipient": 3}])
    assert [arc[:2] for arc in load(("a.json", text), values={"period": 2}).arcs] == [("3", "2")]


def test_yaml_that_is_cut_at_any_line_is_refused():
    donors = {
        str(n): {
            "matches": [{"recipient_id": str((n + 1) % 4), "score": 1}],
            "recipients": [str(n)],
        }
        for n in range(4)
    }
    recipients = {str(n): {"pra": 0.5, "bloodgroup": "A"} for n in range(4)}
    document = {"schema": 1, "donors": donors, "recipients": recipients}
    lines = yaml.safe_dump(document, sort_keys=False).splitlines(keepends=True)
    assert len(load(("a.yaml", "".join(lines).rstrip())).arcs) == 4
    whole_without_recipients = lines.index("recipients:\n")
    for end in set(range(1, len(lines))) - {whole_without_recipients}:
        with pytest.raises(InputError):
            load(("a.yaml", "".join(lines[:end])))
    assert len(load(("a.yaml", "".join(lines[:-1]) + "...\n")).arcs) == 4


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("pool.json", '"recipient": 1,', '"recipient": 9,', "donor '1', match 1: The patient '9'"),
        ("pool.json", '"score": 12', '"score": NaN', "match 1: The score is 'nan'"),
        ("pool.json", '"score": 12', '"score": 1e999', "match 1: The score is 'inf'"),
        ("pool.json", '"score": 12', '"score": "high"', "Use a finite number"),
        ("pool.json", '"score": 12', '"score": true', "Use a finite number"),
        ("pool.json", '"score": 12', '"score": ' + "9" * 5000, "thousands of digits"),
        ("pool.json", '"score": 12}', '"score": 12}, {"recipient": 1}', "listed twice"),
        ("pool.json", '"2": {', '"1": {', "in 'data': '1' appears twice"),
        ("pool.json", '"sources": [1]', '"sources": [1, 7]', "several recipients"),
        ("pool.json", '"sources": [1]', '"sources": [1], "altruistic": true', "both altruistic"),
        ("pool.json", '"sources": [1]', '"paired_recipients": [1]', "Rename it to 'sources'"),
        ("pool.json", '"sources": [1]', '"source": [1]', "Rename it to 'sources'"),
        ("pool.json", "0.07", "85", "recipient '7': The cPRA is 85"),
        ("pool.json", '"O"', '"Q"', "recipient '7': 'Q' is not a blood group"),
        ("pool.json", '"dage": 52,', '"dage": 52', "line 1, column 44: This is not valid JSON"),
        ("pool.json", '"A"}}}', '"A"', "probably cut off"),
        ("pool.json", '"2": {', '"\\ud800": {', "ordinary characters"),
        ("pool.json", '"data"', '"packings"', "saved lottery"),
        ("pool.json", '{"data"', '{"kepcore": {"format": 99}, "data"', "Update kepcore"),
        ("schema3.json", '"schema": 3', '"schema": 4', "known schemas"),
        ("schema3.json", '"id": "2"', '"id": "1"', "Two donors have the id '1'"),
        ("schema3.json", '"paired_recipients": [],', "", "no 'paired_recipients'"),
        ("schema3.json", '["1"]', '["9"]', "recipient '9' is not among"),
        ("pool.yaml", "'2':", "'1':", "line 4: The key '1' is repeated"),
        ("pool.yaml", "5.5", ".nan", "Use a finite number"),
        ("pool.yaml", "[7]}", "[7}", "line 4: This is not valid YAML"),
        ("pool.xml", "</data>", "", "cut off"),
        ("pool.xml", "<data>", "<data><output/>", "result of a match run"),
        ("pool.xml", 'donor_id="2"', 'donor_id="1"', "Two donors have the id '1'"),
        ("pool.xml", "<sources/>", "<sources>7</sources>", "where <source> belongs"),
    ],
    ids=lambda value: value[:24],
)
def test_faults_are_named_with_their_place(name, old, new, message):
    assert old in TEXTS[name]
    with pytest.raises(InputError) as raised:
        load((name, TEXTS[name].replace(old, new, 1)))
    assert str(raised.value).startswith(name)
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"data": {"1": {},}}', "a comma follows the last item"),
        ('// our pool\n{"data": {}}', "no comments"),
    ],
)
def test_slips_in_typed_json_are_named(text, cause):
    with pytest.raises(InputError, match=cause):
        load(("pool.json", text))
