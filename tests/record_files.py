"""A small made-up table of records, ways to save it, and a quick way to read it back."""

import csv
import io
import zipfile
from collections import namedtuple
from datetime import date

from effortmap.core.io.importer.reader import open_records
from effortmap.core.io.importer.result_tables import record_table
from effortmap.core.io.importer.settings import ImportSettings
from effortmap.core.progress import Progress
from effortmap.core.wording import in_python

Record = namedtuple("Record", "species x y date observer count")
Imported = namedtuple("Imported", "kept reasons log codes")

HEADER = ["Species", "Longitude", "Latitude", "Date", "Observer", "Count"]
RECORDS = [
    Record("Lutra lutra", -3.2525, 55.9525, date(2019, 3, 28), "Åsa Öberg", 2),
    Record("Meles meles", -4.125, 56.5, date(2020, 11, 5), "Müller, René", 1),
    Record("Lutra lutra", 0.5075, 52.2025, date(2021, 1, 17), "Inés Muñoz", 14),
    Record("Martes martes", -5.01, 57.33, date(2021, 7, 7), "O'Neill; D.", 1),
    Record("Meles meles", -0.75, 51.0125, date(2018, 12, 31), 'Kim "Otter" Lee', 3),
]


def cells(record, day=date.isoformat, number=str):
    species, x, y, when, observer, count = record
    return [species, number(x), number(y), day(when), observer, str(count)]


def as_text(rows, separator=",", line_end="\n", quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=quoting).writerows(rows)
    return text.getvalue()


def save(folder, content, name="records.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def read_fields(path, **settings):
    """The kept records' fields, as lists."""
    progress = Progress()
    file = open_records(path, ImportSettings(**settings), progress)
    (table,) = (record_table(rows, file.roles) for rows in file.read(progress))
    return {name: column.tolist() for name, column in table.columns.items()}


def read(path, **settings):
    progress, kept, reasons = Progress(), [], []
    file = open_records(path, ImportSettings(**settings), progress)
    for rows in file.read(progress):
        counts = [None if count != count else count for count in rows.count.tolist()]
        x, y = rows.longitude.round(7).tolist(), rows.latitude.round(7).tolist()
        records = map(Record, rows.species, x, y, rows.date, rows.observer, counts)
        for reason, record in zip(rows.reason, records):
            reasons.append(reason.value) if reason else kept.append(record)
    assert all(finding.code for finding in progress.findings)
    assert len(kept) + len(reasons) == file.first_pass.rows
    log = in_python("\n".join(progress.notes + progress.warnings))
    return Imported(kept, reasons, log, [finding.code for finding in progress.findings])
