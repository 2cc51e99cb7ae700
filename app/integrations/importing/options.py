"""Defines the options by which a person explains a file, where the file itself is unclear."""

from pydantic import Field

from app.domain.notation.conventions import DateOrder, DecimalMark, DurationUnit
from app.integrations.importing.choices import Kind
from app.schemas.fields import Draft, Line, Name, Zone


class ImportOptions(Draft):
    """Says how a file is to be read."""

    dry_run: bool = False
    """Read and check everything, and keep nothing."""
    kind: Kind | None = None
    """What the rows are."""
    column: list[Line] = Field([], max_length=100)
    """FIELD=HEADER reads a field from that column, and FIELD= from none."""
    ignore: list[Line] = Field([], max_length=100)
    """The header of a column to leave out."""
    value: list[Line] = Field([], max_length=100)
    """WORD=MEANING explains a status or a priority."""
    client: Name | None = None
    """The client of tickets that name none."""
    same_client: list[Line] = Field([], max_length=100)
    """NAME=CLIENT reads a name in the file as that client."""
    check_clients: bool = False
    """Ask, instead of adding a client whose name is nearly that of a known one."""
    reassign: bool = False
    """Let the planner choose who does open tickets."""
    date_order: DateOrder | None = None
    """How to read 01/02/2026."""
    decimal_mark: DecimalMark | None = None
    """How to read 1,234 and 1.234."""
    duration_unit: DurationUnit | None = None
    """The unit of a bare duration."""
    timezone: Zone | None = None
    """The zone of times that have no offset."""
    encoding: Name | None = None
    """The file's code page, such as cp1252."""
    sheet: Name | None = None
    """Read only this sheet of a workbook."""
