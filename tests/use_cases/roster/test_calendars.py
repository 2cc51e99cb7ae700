"""Time as it is worked: half days, countries, alternating weeks and employment."""

from icalendar import Calendar

from tests.studio import DAYS, at, crew, span

OFFICE = {day: [["09:00", "17:00"]] for day in DAYS[:5]}


def calendar(studio, hours=OFFICE, timezone="UTC", **fields):
    return studio.post("/calendars", name="Hours", timezone=timezone, hours=hours, **fields)["id"]


def due_after_four_hours(studio, calendar_id, created_at):
    sla = {"normal": {"resolution_minutes": 240}}
    client = studio.client(calendar_id=calendar_id, sla=sla)
    return studio.ticket(client, created_at=created_at)["due_at"]


def test_a_half_day_counts_for_slas_and_an_extra_day_is_booked(studio):
    days = {"2025-12-24": [["09:00", "13:00"]], "2026-03-07": [["10:00", "12:00"]]}
    office = calendar(studio, holidays=["2025-12-25", "2025-12-26"], date_hours=days)
    # Two hours on the 24th, and two on Monday the 29th.
    assert due_after_four_hours(studio, office, "2025-12-24T11:00:00Z") == "2025-12-29T11:00:00Z"

    studio.programmer(skills=["css"], calendar_id=office)
    ticket = studio.ticket(1, 180, skill="css", not_before=at("sat 00:00"))
    assert span(ticket) == (at("sat 10:00"), at("+mon 10:00"))


def test_a_calendar_takes_and_shows_its_countrys_real_working_days(studio):
    def days(calendar_id, first, last):
        found = studio.get(f"/calendars/{calendar_id}/days", **{"from": first, "to": last})
        return [(day["date"], day["hours"], day["reason"]) for day in found["items"]]

    sweden = calendar(studio, country="SE")
    assert due_after_four_hours(studio, sweden, "2026-06-18T16:00:00Z") == "2026-06-22T12:00:00Z"
    assert days(sweden, "2026-06-15", "2026-06-19") == [("2026-06-19", [], "Midsummer Eve")]

    # Hungary had Friday 2 May 2025 off, and worked Saturday the 17th for it.
    hungary = calendar(studio, country="HU")
    assert due_after_four_hours(studio, hungary, "2025-05-16T16:00:00Z") == "2025-05-17T12:00:00Z"
    assert days(hungary, "2025-05-17", "2025-05-18") == [
        ("2025-05-17", [["09:00", "17:00"]], "A working day in HU")
    ]
    part_time = calendar(studio, {"mon": OFFICE["mon"]}, country="HU")
    assert days(part_time, "2025-05-17", "2025-05-18") == []


def test_a_calendar_is_spelled_freely_or_refused_with_the_cause(studio, api):
    germany = studio.get(f"/calendars/{calendar(studio, country='de', subdivision='by')}")
    assert (germany["country"], germany["subdivision"]) == ("DE", "BY")
    for fields, cause in [
        ({"country": "utils"}, "ISO 3166"),
        ({"country": "HolidayBase"}, "ISO 3166"),
        ({"country": "DE", "subdivision": "XX"}, "BY"),
        ({"hours": {}}, "at least one day"),
        ({"other_weeks": [{}]}, "first_week"),
        ({"first_week": "2026-03-02"}, "no effect"),
        ({"date_hours": {"2026-02-30": []}}, "date_hours"),
    ]:
        body = {"name": "Hours", "timezone": "UTC", "hours": OFFICE} | fields
        for answer in (
            api.post("/v1/calendars", json=body),
            api.patch("/v1/calendars/1", json=fields),
        ):
            assert (answer.status_code, cause in answer.text) == (422, True), answer.text


def test_somebody_who_works_every_second_saturday_is_booked_on_those_only(studio):
    saturdays = {"sat": [["09:00", "13:00"]]}
    rota = calendar(studio, saturdays, other_weeks=[{}], first_week="2026-03-28")
    studio.programmer(calendar_id=rota)
    studio.ticket(studio.client(), 3 * 240)
    booked = studio.get("/schedule", to="2026-05-01T00:00:00Z")["items"]
    assert [each["start"][:10] for each in booked] == ["2026-03-14", "2026-03-28", "2026-04-11"]


def test_a_new_hire_has_no_bookings_and_no_idle_hours_before_their_first_day(studio):
    studio.programmer(first_day="2026-12-01")
    assert studio.ticket(studio.client())["planned_start"] == "2026-12-01T09:00:00Z"
    period = {"from": "2026-11-23", "to": "2026-12-02"}
    [row] = studio.get("/reports/utilisation", **period)["items"]
    assert (row["available_hours"], row["idle_hours"], row["absent_hours"]) == (16, 15, 0)


def test_work_that_would_outlast_somebodys_last_day_goes_to_a_colleague(studio, api):
    ada, client = studio.programmer(), studio.client()
    begun, waiting = studio.ticket(client, 2 * 480), studio.ticket(client, 480)
    studio.step(begun, "start")
    bo = studio.programmer("Bo", first_day="2026-03-09")
    studio.patch(f"/programmers/{ada}", last_day="2026-03-03")
    assert (crew(studio.read(begun)), crew(studio.read(waiting))) == ([ada], [bo])

    studio.clock.set("mon 16:00")
    studio.patch(f"/programmers/{ada}", last_day="2026-03-02")
    rest = [each for each in studio.bookings() if each["ticket_id"] == begun["id"]]
    # Seven of its sixteen hours are done.
    assert {each["programmer_id"] for each in rest} == {bo}
    assert sum(int(each["end"][11:13]) - int(each["start"][11:13]) for each in rest) == 9
    assert api.patch(f"/v1/programmers/{bo}", json={"last_day": "2026-03-01"}).status_code == 422


def test_the_default_calendar_is_for_everybody_who_has_none(studio, api):
    late = calendar(studio, {"mon": [["14:00", "18:00"]]}, "Europe/Berlin")
    assert studio.patch("/studio", default_calendar_id=late)["timezone"] == "Europe/Berlin"
    studio.programmer()
    assert studio.ticket(studio.client())["planned_start"] == at("mon 13:00")
    assert api.delete(f"/v1/calendars/{late}").status_code == 409


def test_a_feed_with_no_work_has_a_component_and_answers_head(studio, api):
    url = studio.post(f"/programmers/{studio.programmer()}/feed")["url"]
    assert len(Calendar.from_ical(api.get(url).content).subcomponents) == 1
    assert api.head(url).status_code == 200
