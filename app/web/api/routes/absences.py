"""A programmer's leave."""

from sqlalchemy import select

from app.schemas.calendars import AbsenceDraft
from app.schemas.fields import Instant, example, partial
from app.services.roster import absences
from app.store.queries import find
from app.store.tables.roster import AbsenceRow, ProgrammerRow
from app.web.api.calls import Admin, IfMatch, PathId, Reader
from app.web.api.paging import Page, Paging
from app.web.api.routing import api_router
from app.web.views.roster import Absence

router = api_router("/programmers/{id}/absences", "Programmers")


@partial
class AbsenceChange(AbsenceDraft):
    model_config = example(end="2027-08-20")


@router.post("", status_code=201)
def add_absence(call: Admin, id: PathId, draft: AbsenceDraft) -> Absence:
    """Work that was booked in this time moves at once."""
    return Absence.of(absences.add_absence(call, id, draft))


@router.get("")
def list_absences(
    call: Reader, id: PathId, pager: Paging, ends_after: Instant | None = None
) -> Page[Absence]:
    query = select(AbsenceRow).filter_by(programmer_id=find(call.session, ProgrammerRow, id).id)
    if ends_after is not None:
        query = query.where(AbsenceRow.end > ends_after)
    return pager.page(call.session, query, AbsenceRow.id, Absence.of)


@router.get("/{absence_id}")
def read_absence(call: Reader, id: PathId, absence_id: PathId) -> Absence:
    return Absence.of(absences.find_absence(call, id, absence_id))


@router.patch("/{absence_id}")
def change_absence(
    call: Admin, id: PathId, absence_id: PathId, change: AbsenceChange, expected: IfMatch
) -> Absence:
    return Absence.of(absences.change_absence(call, id, absence_id, change, expected))


@router.delete("/{absence_id}")
def remove_absence(call: Admin, id: PathId, absence_id: PathId, expected: IfMatch) -> Absence:
    return Absence.of(absences.remove_absence(call, id, absence_id, expected))
