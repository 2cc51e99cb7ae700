"""A small workbook can unpack to a huge one. It is refused before openpyxl has built that."""

import io
import zipfile

import pytest

from app.integrations.importing import workbook as reading
from tests.integrations.importing.files import faults_in, tickets_in, workbook

SHEET, STYLES = "xl/worksheets/sheet2.xml", "xl/styles.xml"


def stuffed(part, before, filling):
    plain = zipfile.ZipFile(io.BytesIO(workbook(Work=[["id", "title"], [1, "Logo"]])))
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in plain.namelist():
            content = plain.read(name)
            if name == part:
                assert before in content
                content = content.replace(before, filling + before, 1)
            archive.writestr(name, content)
    return data.getvalue()


@pytest.fixture
def bytes_read(monkeypatch):
    sizes, read = [], zipfile.ZipExtFile.read

    def counting(self, size=-1):
        chunk = read(self, size)
        sizes.append(len(chunk))
        return chunk

    monkeypatch.setattr(zipfile.ZipExtFile, "read", counting)
    return sizes


def test_a_row_of_millions_of_empty_cells_is_refused_at_the_limit_on_columns(bytes_read):
    data = stuffed(SHEET, b"</sheetData>", b"<row>" + b"<c/>" * 5_000_000 + b"</row>")
    bytes_read.clear()
    assert "over 16,384 columns" in faults_in(data)[0]
    assert sum(bytes_read) < 200_000  # The row has 20,000,000.


def test_a_row_as_wide_as_excel_allows_is_read():
    data = stuffed(SHEET, b"</sheetData>", b"<row>" + b"<c/>" * 16_384 + b"</row>")
    assert [ticket.title for ticket in tickets_in(data)] == ["Logo"]


LONG_TEXT = b'<row><c t="inlineStr"><is><t>' + b"x" * 60_000 + b"</t></is></c></row>"


@pytest.mark.parametrize(
    ("limit", "part", "before", "filling", "cause"),
    [
        ("MAX_WORKBOOK_CELLS", SHEET, b"</sheetData>", b"<row><c/><c/></row>" * 30_000, "cells"),
        ("MAX_WORKBOOK_CELLS", SHEET, b"</sheetData>", b'<row r="2000000000"/>', "cells"),
        ("_MAX_ELEMENTS_AT_ONCE", STYLES, b"</cellXfs>", b"<xf/>" * 60_000, "too many styles"),
        ("_MAX_BYTES_AT_ONCE", SHEET, b"</sheetData>", LONG_TEXT * 2, "too large once unpacked"),
        ("_MAX_CHARACTERS", SHEET, b"</sheetData>", LONG_TEXT, "characters"),
    ],
    ids=range(5),
)
def test_each_other_way_to_swell_has_a_limit(monkeypatch, limit, part, before, filling, cause):
    monkeypatch.setattr(reading, limit, 20_000)
    assert cause in faults_in(stuffed(part, before, filling))[0]
