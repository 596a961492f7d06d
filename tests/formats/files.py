"""Small files of every format, made on the spot, and ways to compare the pools read from them."""

import io
import random

import openpyxl

from kepcore.formats import ReadOptions, Source, read_sources
from kepcore.formats.import_log import ImportLog
from kepcore.formats.workspace import workspace_from_json
from kepcore.model import Donor, Patient, Pool
from kepcore.model.errors import at
from kepcore.model.notes import as_note
from kepcore.storage.source import load_json

AWKWARD_IDS = (
    "=1+1",
    "<b>x</b>",
    "[a](b)",
    "007",
    "7",
    "NA",
    "-1",
    "@a",
    "'=b",
    "a,b; c",
    'say "x"',
)
AWKWARD_IDS += (
    "Zoë 患者",
    "total",
    "1e5",
    "_x0041_",
    "# 1",
    "p1",
    "P1",
    "-",
    "NDD",
    "TRUE",
    "a\nb",
)

TEXTS = {
    "pool.json": """{"data": {"1": {"sources": [7], "dage": 52, "bloodtype": "A",
        "matches": [{"recipient": 1, "score": 12}]}, "2": {"sources": [7]},
        "3": {"sources": [1], "matches": [{"recipient": 7, "score": 0}]},
        "4": {"altruistic": true, "matches": [{"recipient": 7, "score": 5.5}]}},
        "recipients": {"7": {"pra": 0.07, "bloodgroup": "O"},
        "1": {"cPRA": 0, "bloodtype": "A"}}}""",
    "schema3.json": """{"schema": 3, "donors": [
        {"id": "1", "paired_recipients": ["7"], "age": 52, "bloodtype": "A",
         "outgoing_transplants": [{"recipient": "1", "score": 12}]},
        {"id": "2", "paired_recipients": ["7"], "outgoing_transplants": []},
        {"id": "3", "paired_recipients": ["1"],
         "outgoing_transplants": [{"recipient": "7", "score": 0}]},
        {"id": "4", "paired_recipients": [],
         "outgoing_transplants": [{"recipient": "7", "score": 5.5}]}],
        "recipients": {"7": {"id": "7", "cPRA": 7, "bloodtype": "O"},
                       "1": {"id": "1", "cPRA": 0, "bloodtype": "A"}}}""",
    "pool.yaml": """schema: 1
donors:
  1: {recipients: ['7'], age: 52, bloodtype: A, matches: [{recipient_id: 1, score: 12}]}
  '2': {recipients: [7]}
  '3': {recipients: [1], matches: [{recipient_id: '7', score: 0}]}
  '4':
    altruistic: true
    matches:
    - {recipient_id: 7, score: 5.5}
recipients:
  7: {cPra: 0.07, bloodgroup: O}
  '1': {pra: 0, bloodgroup: A}
""",
    "pool.xml": """<?xml version="1.0"?>
<data>
 <entry donor_id="1"><sources><source>7</source></sources><dage>52</dage><bloodgroup>A</bloodgroup>
  <matches><match><recipient>1</recipient><score>12</score></match></matches></entry>
 <entry donor_id="2"><sources><source>7</source></sources></entry>
 <entry donor_id="3"><matches><match><score>0</score><recipient>7</recipient></match></matches>
  <sources><source>1</source></sources></entry>
 <entry donor_id="4"><sources/><altruistic>true</altruistic>
  <matches><match><recipient>7</recipient><score>5.5</score></match></matches></entry>
</data>""",
    "pool.wmd": """# FILE NAME: pool.wmd
# NUMBER ALTERNATIVES: 3
# NUMBER EDGES: 5
# ALTERNATIVE NAME 1: Pair 1
# ALTERNATIVE NAME 2: Pair 2
# ALTERNATIVE NAME 3: Alturist 3
1,2,1.0
2,1,2.5
3,1,1.0
1,3,0.0
2,3,0.0
""",
    "old.wmd": "3,5\n1,Pair 1 \n2,Pair 2\n3,Alturist 3\n0,1,1\n1,0,2.5\n2,0,1\n0,2,0\n1,2,0\n",
    "pool.dat": "Pair,Patient,Donor,Wife-P?,%Pra,Out-Deg,Altruist\n"
    "1,A,B,0,0.05,2,0\n2,B,A,1,0.2875,2,0\n3,AB,O,0,0.45,1,1\n",
    "pool.input": "3\t2\n0\t1\t1\n1\t0\t2.5\n-1\t-1\t-1\n",
    "pool.ndds": "1\t1\n0\t2\t1\n-1\t-1\t-1\n",
    "3-instance-1.input": "3\t1\n0\t1\t1\n-1\t-1\t-1\n\n",
    "3-instance-1-type-information.input": "PAIR\tPATIENT\tDONOR\tWIFE-P?\t%PRA\tIN-DEG\tOUT-DEG\n"
    "0\tA\tB\t0\t0.05\t1\n1\tO\tA\t1\t0.2875\t0\n2\tO\tAB\t0\t0.9\t0\n0\tA\tO\t0\t0.05\n",
    "Graph_4_1_2009": "4  2\r\n1 3 1\r\n3 1 1\r\n-1 -1 -1\r\n",
    "kpdgui.csv": "Node,IncludeInMatchhRun,NDD,CandidateName,CandidateAge,CandidateBT,DonorName,"
    "DonorAge,DonorBT,CandidatePRA,HLA1,HLA2,DA1,DA2,DB1,DB2,DBW4,DBW6,DCW1,DCW2,DDR1,DDR2,DDR51,"
    "DDR52,DDR53,DDQ1,DDQ2,CandidateSex\n"
    "1,1,0,Ann,44,A,Ben,46,B,0.9,A9;B8,DR4,A1,A3,B7,51,BW4,BW6,NA,NA,DR1,NA,NA,NA,NA,NA,NA,F\n"
    "1,0,0,Ann,44,A,Cal,39,O,0.9,A9;B8,DR4,A2,NA,B7,NA,NA,BW6,NA,NA,DR1,NA,NA,NA,NA,NA,NA,F\n"
    "5,1,0,Eve,50,B,Fay,51,A,0,NA,NA,A2,NA,B7,NA,NA,BW6,NA,NA,DR1,NA,NA,NA,NA,NA,NA,F\n"
    "2,1,1,NA,NA,AB,Dee,31,O,0,NA,NA,A24,A26,B7,NA,NA,BW6,NA,NA,DR1,NA,NA,NA,NA,NA,NA,NA\n",
    "pool.graphml": """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
 <key id="d0" for="node" attr.name="NDD" attr.type="boolean"><default>false</default></key>
 <key id="d1" for="edge" attr.name="score" attr.type="double"/>
 <key id="d2" for="node" attr.name="cpra" attr.type="double"/>
 <graph edgedefault="directed">
  <node id="1"><data key="d2">0.85</data></node><node id="2"/>
  <node id="3"><data key="d0">true</data></node>
  <edge source="1" target="2"/><edge source="2" target="1"><data key="d1">2.5</data></edge>
  <edge source="3" target="1"/>
 </graph></graphml>""",
    "list.csv": "Donor,Recipient,Weight\nA,B,1.5\nB,A,2\nC,A,1\n",
    "matrix.csv": ",A,B,C\nA,0,1.5,0\nB,2,0,0\nC,1,0,0\n",
    "pairs.csv": "Pair,Donor,Altruist,Patient blood group,Donor blood group,cPRA,"
    "Unacceptable antigens,Donor HLA,Hospital,Date listed\n"
    "001,D1,no,A,B,0,,A1 B7,Zürich,2024-01-31\n"
    "002,D2,no,B,A,25.5,A24,A2 B44,South,2023-02-01\n"
    "003,D3,no,O,A,85,A2; B12,A1 B8,South,2020-12-25\n"
    "003,D4,no,O,O,85,A2; B12,A9 B44,South,2020-12-25\n"
    ",D5,yes,,O,,,A3 B8,South,\n",
}


def load(*files, **options):
    """The pool in (name, content) pairs, or in names of ``TEXTS``."""
    named = [(file, TEXTS[file]) if isinstance(file, str) else file for file in files]
    sources = [Source(name, d.encode() if isinstance(d, str) else d) for name, d in named]
    return read_sources(sources, ImportLog(ReadOptions(**options)))


def table(text, **options):
    return load(("pool.csv", text), **options)


def arcs(pool):
    return {(arc.donor, arc.patient): arc.weight for arc in pool.arcs}


def content(pool):
    """Everything about a pool but its name, its notes and the order of its rows."""
    return set(pool.patients), set(pool.donors), arcs(pool), pool.synthetic, pool.simulated


def kinds(notes):
    return [(str(note), note.kind, note.ids) for note in map(as_note, notes)]


def notes(pool):
    return "\n".join(pool.notes)


def xlsx(sheets, change=None):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(workbook)
    return _saved(workbook)


def xls(sheets):
    import xlwt

    workbook = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = workbook.add_sheet(name)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                sheet.write(r, c, value)
    return _saved(workbook)


def ods(sheets, repeat=1):
    from odf.opendocument import OpenDocumentSpreadsheet
    from odf.table import Table, TableCell, TableRow
    from odf.text import P

    document = OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        sheet = Table(name=name)
        for values in rows:
            row = TableRow(numberrowsrepeated=repeat)
            for value in values:
                kind = {"valuetype": "string"} if value else {}
                cell = TableCell(numbercolumnsrepeated=min(repeat, 5_000), **kind)
                cell.addElement(P(text=value))
                row.addElement(cell)
            sheet.addElement(row)
        document.spreadsheet.addElement(sheet)
    return _saved(document)


def _saved(document):
    file = io.BytesIO()
    document.save(file)
    return file.getvalue()


def rich_pool():
    """Every field, awkward ids, a patient with no donor, and an altruist with a patient's id."""
    rng = random.Random(1)
    patients = [
        Patient(
            name,
            blood_group=rng.choice(["O", "A", "B", "AB", None]),
            cpra=rng.choice([0, 0.5, 1, rng.random(), None]),
            hospital=rng.choice(["=North", "South", None]),
            waiting_days=rng.choice([0, 1.234, 400, None]),
            age=rng.choice([41, None]),
            weight=rng.choice([0, 0, -2, rng.random()]),
            hla=rng.choice([(), ("A2", "B*44:02")]),
            unacceptable=rng.choice([(), ("DQ7",)]),
            extra=rng.choice([{}, {"Weight": "+70", "donor": "x"}]),
        )
        for name in AWKWARD_IDS
    ]
    donors = [Donor(f"{name}!", name, blood_group="O", age=50) for name in AWKWARD_IDS[1:]]
    donors += [
        Donor("second", "007", blood_group="A", hospital="East", hla=("A1",), extra={"k": "v"}),
        Donor("007", blood_group="B", hospital="West"),
        Donor("=2+2"),
    ]
    links = [
        (donor.id, patient.id, rng.choice([1, 0, -1.5, 1.234, rng.random()]))
        for donor in donors
        for patient in patients
        if rng.random() < 0.12
    ]
    return Pool(patients, donors, links, name="rich", synthetic=True, simulated=True)


def clinic(pairs=30):
    """The rows of a clean table of pairs with HLA columns, and two altruists."""
    rng = random.Random(5)
    loci = {"A": (1, 2, 3, 11, 24), "B": (7, 8, 35, 44, 51), "DR": (1, 4, 7, 11, 15)}
    antigens = [f"{locus}{number}" for locus, numbers in loci.items() for number in numbers]
    rows = []
    for number in range(1, pairs + 3):
        typing = [f"{locus}{n}" for locus, numbers in loci.items() for n in rng.sample(numbers, 2)]
        avoid = rng.sample(antigens, rng.choice([0, 0, 1, 2, 4]))
        patient = [f"{number:03}", rng.choice("OOOAAB"), 20 * len(avoid), " ".join(avoid)]
        donor = [f"D{number}", rng.choice("OAAB"), " ".join(typing)]
        rows.append([*patient, *donor, "no"] if number <= pairs else [*[""] * 4, *donor, "yes"])
    headings = ["Pair", "Patient blood group", "cPRA", "Unacceptable antigens", "Donor"]
    return [[*headings, "Donor blood group", "Donor HLA", "Altruist"], *rows]


def untidy_clinic():
    """The same people, in a workbook as a coordinator might keep it."""
    loci = ["HLA-A", "HLA-A", "HLA-B", "HLA-B", "HLA-DR", "HLA-DR"]
    rows = [
        [None, "Living donor exchange: spring run"],
        [None, "Updated", "12/03/2025"],
        [],
        [None, None, "Recipient", *[None] * 4, "Donor"],
        [
            None,
            "No.",
            "ID",
            "Name",
            "ABO ",
            "cPRA (%)",
            "Unacceptables",
            "ID",
            "abo",
            *loci,
            "NDD?",
        ],
    ]
    for number, (pair, group, cpra, avoid, donor, gives, typing, alone) in enumerate(clinic()[1:]):
        spelt = [f" {group.lower()}+", group.replace("O", "0"), f"{group} neg"][number % 3]
        patient = [
            f"{pair} ",
            "A. Name",
            spelt,
            cpra / 100 if pair else 0,
            avoid.replace(" ", ", "),
        ]
        typed = [int(antigen.lstrip("ABDR")) for antigen in typing.split()]
        given = [donor, f"{gives}-", *typed, "Y" if alone == "yes" else None]
        rows.append([None, number + 1, *(patient if pair else [None] * 5), *given])
        rows += [[]] * (number % 11 == 10)
    rows += [[], [None, "Printed for the Tuesday meeting, do not circulate"]]
    return xlsx({"Read me": [["Keep this list up to date."]], "Spring run": rows})


def between_pairs(pool):
    """The arcs between pairs and from altruists, written as ``P1>P2``."""
    owner = {donor.id: donor.patient or donor.id for donor in pool.donors}
    return {f"{owner[a.donor]}>{a.patient}" for a in pool.arcs if owner[a.donor] != a.patient}


def read_workspace(path):
    source = Source.open(path)
    with at(source.name):
        return workspace_from_json(load_json(source))
