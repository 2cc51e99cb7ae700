"""Files for the tests to import."""

import io
from pathlib import Path

import openpyxl

SAMPLES = Path(__file__).parents[3] / "docs" / "samples"


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
