"""The spreadsheet that users fill in with their own pairs."""

from kepcore.formats.cells import csv_bytes, excel_bytes
from kepcore.formats.tables.headings import MARKS_HEADING
from kepcore.model.words import DISCLAIMER

_HELP = {
    "Pair": "The patient's id: a code, not a name. Repeat it on a new row for a second donor.",
    "Donor": "The donor's id.",
    "Altruist": "yes for a donor who has no patient; leave the patient's columns empty.",
    "Patient blood group": "O, A, B or AB. A rhesus sign is allowed and ignored.",
    "Donor blood group": "O, A, B or AB.",
    "cPRA (%)": "Such as 85%. With no HLA columns, crossmatches are simulated from it.",
    "Unacceptable antigens": "Those that the patient has antibodies to, such as A2 B44 DQ7.",
    "Donor HLA": "The donor's typing, as antigens (A2) or alleles (A*02:01).",
    "Hospital": "Optional.",
    "Waiting time (days)": "Optional. A date of listing will also do.",
}
_EXAMPLES = (
    ("P1", "D1", "no", "A", "B", "0%", None, "A1 A3 B7 B8 DR15 DR17", "North", 410),
    ("P2", "D2", "no", "B", "A", "25%", "A24", "A2 A11 B35 B44 DR1 DR4", "South", 95),
    ("P3", "D3a", "no", "O", "A", "85%", "A2 B44 DR4", "A1 A24 B8 B57 DR7 DR17", "North", 1240),
    ("P3", "D3b", "no", "O", "B", "85%", "A2 B44 DR4", "A3 A26 B7 B38 DR13 DR15", "North", 1240),
    ("P4", "D4", "no", "B", "A", "0%", None, "A2 A29 B44 B51 DR7 DR11", "South", 180),
    (None, "D5", "yes", None, "O", None, None, "A1 A30 B13 B18 DR7 DR11", "North", None),
)


def excel_template() -> bytes:
    """A workbook with made-up example rows and a sheet that explains each column."""
    guide = [
        (MARKS_HEADING, "How to fill in the Pairs sheet"),
        (None, "Replace the made-up rows with your own: one row for each donor."),
        *_HELP.items(),
        (None, "If you know who can give to whom, add a sheet headed Donor, Recipient, Weight."),
        (None, DISCLAIMER),
    ]
    return excel_bytes({"Pairs": [list(_HELP), *_EXAMPLES], "Guide": guide}, ("Pair", "Donor"))


def csv_template() -> bytes:
    """The same table as CSV."""
    return csv_bytes([list(_HELP), *_EXAMPLES])
