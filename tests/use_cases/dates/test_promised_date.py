"""The one date that a client is told."""

from datetime import date

import pytest

from app.domain.promises import next_promise
from app.integrations.notifications.managers import concerns
from app.worker.forecasts import forecast
from tests.use_cases.dates.work import exact

MON, TUE, WED, THU = (date(2026, 3, day) for day in (2, 3, 4, 5))


@pytest.mark.parametrize(
    ("promised", "likely", "confirms", "expected"),
    [
        (None, TUE, False, THU),
        (TUE, TUE, True, TUE),
        (TUE, WED, False, TUE),
        (TUE, WED, True, THU),
        (MON, WED, False, THU),
    ],
)
def test_a_promise_changes_only_when_it_has_passed_or_a_new_one_is_confirmed(
    promised, likely, confirms, expected
):
    assert next_promise(promised, likely, THU, today=TUE, confirms=confirms) == expected


def told(studio):
    with studio.service.transaction() as context:
        return {key: each.heading for key, each in concerns(context.session).items()}


def promise(ticket):
    return ticket["promised_date"], ticket["promise_at_risk"]


def test_it_stays_put_until_it_is_in_danger_and_then_waits_for_the_manager(studio):
    ada = studio.programmer()
    ticket = studio.ticket(studio.client(), tasks=[exact(600)])
    away = f"/programmers/{ada}/absences"
    assert promise(ticket) == ("2026-03-03", False)

    studio.post(away, start="2026-03-02T09:00:00Z", end="2026-03-02T12:00:00Z")
    assert (promise(studio.read(ticket)), told(studio)) == (("2026-03-03", False), {})

    studio.post(away, start="2026-03-03", end="2026-03-03")
    assert promise(studio.read(ticket)) == ("2026-03-03", True)
    assert list(told(studio)) == ["ticket 1 promise 2026-03-03"]
    as_client = studio.key("intake", client_id=ticket["client_id"])
    assert promise(studio.request("GET", "/tickets/1", headers=as_client)) == ("2026-03-03", False)

    confirmed = studio.request("PUT", "/tickets/1/promised-date", {})
    assert (promise(confirmed), told(studio)) == (("2026-03-04", False), {})
    assert confirmed["previous_promised_date"] == "2026-03-03"
    assert confirmed["planned_finish"] == studio.read(ticket)["planned_finish"]


def test_a_date_that_passes_is_replaced_and_the_manager_hears_of_it_once(studio):
    studio.programmer()
    ticket = studio.ticket(studio.client(), 60)
    studio.tick("mon 18:00")
    forecast(studio.service)
    warned = told(studio)

    studio.tick("tue 00:00")
    forecast(studio.service)

    assert studio.read(ticket)["promised_date"] > "2026-03-02"
    assert list(warned) == list(told(studio)) == ["ticket 1 promise 2026-03-02"]
    assert studio.history(ticket)[-1]["kind"] == "promise_changed"


def test_a_paused_ticket_loses_a_passed_date_and_gets_another_when_it_resumes(studio):
    studio.programmer()
    ticket = studio.step(studio.ticket(studio.client(), tasks=[exact(60)]), "pause")
    studio.tick("wed 09:00")
    forecast(studio.service)
    assert studio.read(ticket)["promised_date"] is None
    studio.step(ticket, "resume")
    assert studio.read(ticket)["promised_date"] == "2026-03-04"


def test_a_date_that_cannot_be_promised_is_refused_with_the_cause(studio):
    studio.programmer()
    client = studio.client()
    studio.ticket(client)
    studio.post("/tickets", client_id=client, title="Vague")
    studio.ticket(client, skill="cobol")
    studio.step(studio.ticket(client), "complete")
    cases = {
        "past": (1, {"date": "2026-03-01"}, 422),
        "estimate": (2, {}, 409),
        "not booked": (3, {}, 409),
        "completed": (4, {}, 409),
    }
    for cause, (number, body, status) in cases.items():
        answer = studio.api.put(f"/v1/tickets/{number}/promised-date", json=body)
        assert (answer.status_code, cause in answer.text) == (status, True)
