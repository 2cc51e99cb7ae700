"""The routes for the leave and the meetings of a programmer, a team or the whole studio."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query

from app.schemas.calendars import AbsenceDraft, Dated, Day
from app.schemas.fields import Instant, example, partial
from app.store.queries import noun
from app.store.tables.roster import AbsenceRow, ProgrammerRow, StudioRow, TeamRow
from app.use_cases.roster import absences
from app.web.api.calls import Admin, AdminOrProgrammer, IfMatch, PathId, Reader, ReaderOrProgrammer
from app.web.api.paging import Page, Paging
from app.web.api.routing import api_router
from app.web.views.roster import Absence

EffectiveFrom = Annotated[
    Day | None, Query(description="The day from which reports lose it. By default, from now.")
]


@partial
class AbsenceChange(AbsenceDraft, Dated):
    """The fields of an absence that are to change."""

    model_config = example(end="2027-08-20")


def absence_router(of: absences.Owner, name: str, writer: Any, reader: Any) -> APIRouter:
    """Make the five routes for the absences of one kind of owner."""
    owner_id: Any
    if of is StudioRow:
        router = api_router("/studio/absences", "Studio")
        owner_id = Annotated[int, Depends(lambda: absences.STUDIO_ID)]
    else:
        router = api_router(f"/{noun(of)}s/{{id}}/absences", f"{noun(of).title()}s")
        owner_id = PathId

    @router.post("", status_code=201, name=f"add_{name}")
    def add(call: writer, id: owner_id, draft: AbsenceDraft) -> Absence:
        """Book time away. Work that was booked in this time moves at once."""
        return Absence.of(absences.add_absence(call, id, draft, of))

    @router.get("", name=f"list_{name}s")
    def list_all(
        call: reader, id: owner_id, pager: Paging, ends_after: Instant | None = None
    ) -> Page[Absence]:
        """List absences. One that repeats is listed once, whatever `ends_after` says."""
        query = absences.absences_of(call, id, of, ends_after)
        return pager.page(call.session, query, AbsenceRow.id, Absence.of)

    @router.get("/{absence_id}", name=f"read_{name}")
    def read(call: reader, id: owner_id, absence_id: PathId) -> Absence:
        """Read one absence."""
        return Absence.of(absences.find_absence(call, id, absence_id, of))

    @router.patch("/{absence_id}", name=f"change_{name}")
    def change(
        call: writer, id: owner_id, absence_id: PathId, change: AbsenceChange, expected: IfMatch
    ) -> Absence:
        """Change an absence. If it repeats, reports keep the times that have passed."""
        since = change.effective_from
        return Absence.of(
            absences.change_absence(call, id, absence_id, change, expected, of, since)
        )

    @router.delete("/{absence_id}", name=f"remove_{name}")
    def remove(
        call: writer,
        id: owner_id,
        absence_id: PathId,
        expected: IfMatch,
        effective_from: EffectiveFrom = None,
    ) -> Absence:
        """Withdraw an absence. If it repeats or is under way, reports keep what has passed."""
        return Absence.of(
            absences.remove_absence(call, id, absence_id, expected, of, effective_from)
        )

    return router


router = absence_router(ProgrammerRow, "absence", AdminOrProgrammer, ReaderOrProgrammer)
ROUTERS = (
    router,
    absence_router(TeamRow, "team_absence", Admin, Reader),
    absence_router(StudioRow, "studio_absence", Admin, Reader),
)
