"""Files for the tests to import, and what is read from them."""

import io
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from app.integrations.importing.faults import RefusedFileError
from app.integrations.importing.options import ImportOptions
from app.integrations.importing.rows import Rows
from app.integrations.importing.tables import read_tables
from app.integrations.importing.ticket_rows import read_tickets

SAMPLES = Path(__file__).parents[3] / "docs" / "samples"
NOW = datetime(2026, 6, 1, tzinfo=UTC)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def tickets_in(data, joined=None, **chosen):
    options = ImportOptions(**chosen)
    data = data.encode() if isinstance(data, str) else data
    [table] = read_tables(data, options, joined)
    rows = Rows(table, options, ZoneInfo(options.timezone or "UTC"), NOW)
    return [replace(one, row=0) for one in read_tickets(rows, options)]


def refusal_of(data, **chosen):
    with pytest.raises(RefusedFileError) as refusal:
        tickets_in(data, **chosen)
    return refusal.value


def faults_in(data, **chosen):
    return [str(fault) for fault in refusal_of(data, **chosen).faults]
