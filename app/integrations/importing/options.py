"""What a person can say about a file, where the file itself does not."""

from pydantic import Field

from app.integrations.importing.choices import DateOrder, DecimalMark, DurationUnit, Kind
from app.schemas.fields import Draft, Name, Zone


class ImportOptions(Draft):
    dry_run: bool = False
    """Do everything, then keep nothing."""
    kind: Kind | None = None
    """What the rows are."""
    column: list[Name] = Field([], max_length=100)
    """FIELD=HEADER reads a field from that column."""
    value: list[Name] = Field([], max_length=100)
    """WORD=MEANING explains a status or a priority."""
    client: Name | None = None
    """The client of tickets that name none."""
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
