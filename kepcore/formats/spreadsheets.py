"""Workbooks and delimited text. The package ``tables`` does the work."""

from functools import partial

from kepcore.formats.base import Files, Format
from kepcore.formats.import_log import ImportLog
from kepcore.formats.tables import writer
from kepcore.model import Pool


def read(files: Files, log: ImportLog) -> Pool:
    from kepcore.formats.tables.reader import read_tables  # slow to import

    return read_tables(files.main, log)


def write_delimited(pool: Pool, name: str) -> dict[str, bytes]:
    return {name: writer.write_delimited(pool, "\t" if name.lower().endswith(".tsv") else ",")}


EXCEL = Format(
    name="Excel",
    about="A workbook with a sheet of pairs and a sheet of possible transplants.",
    extensions=(".xlsx",),
    recognises=lambda source: source.is_workbook,
    read=read,
    write=lambda pool, name: {name: writer.write_excel(pool)},
    losses=partial(writer.table_losses, excel=True),
    joins_files=True,
)
CSV = Format(
    name="CSV",
    about="One table as plain text. kepcore writes a row for each possible transplant.",
    extensions=(".csv", ".tsv"),
    recognises=lambda _: False,  # it has no signature, and takes the text that nothing else claims
    read=read,
    write=write_delimited,
    losses=partial(writer.table_losses, excel=False),
    joins_files=True,
)
