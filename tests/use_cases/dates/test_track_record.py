"""What was said at intake, beside what happened."""

import csv

from tests.studio import at
from tests.use_cases.dates.work import exact


def a_week(studio):
    """Ada is told of four tickets of two hours each, to end at 11:00, 13:00, 15:00 and 17:00."""
    ada, client = studio.programmer("Ada"), studio.client()
    kept, slipped, forgotten, paused = (
        studio.ticket(client, tasks=[exact(120)], title="=1+1") for _ in range(4)
    )
    studio.ticket(client, tasks=[exact(480)], priority="low", due_by=at("tue 12:00"))
    studio.step(studio.ticket(client, priority="low"), "cancel")
    studio.step(paused, "pause")
    studio.pin(slipped, studio.programmer("Bob"))
    studio.clock.set("mon 10:30")
    studio.step(kept, "complete")
    studio.clock.set("mon 16:00")
    studio.step(slipped, "complete")
    studio.tick("wed 09:00")
    return ada, forgotten


def test_the_report_sets_each_first_answer_beside_what_happened(studio):
    studio.patch("/studio", escalation=dict.fromkeys(("low", "normal"), "off"), guard_slas=False)
    a_week(studio)

    normal, low = studio.get("/reports/track-record")["items"]

    # One was early, one was late but on its day, and one is still open. The paused one is left out.
    assert normal | {"median_warning_hours": None} == {
        "month": "2026-03",
        "priority": "normal",
        "tickets": 4,
        "paused": 1,
        "likely_judged": 3,
        "likely_held_percent": 33.3,
        "safe_judged": 3,
        "safe_held_percent": 33.3,
        "promised_judged": 3,
        "promised_held_percent": 66.7,
        "promises_changed": 0,
        "breaches": 0,
        "breaches_foreseen": 0,
        "median_warning_hours": None,
        "false_alarms": 0,
        "named_judged": 2,
        "done_as_named_percent": 50,
    }
    # It was seen to be late on Monday at 09:00, which is 27 hours before Tuesday noon.
    assert (low["breaches"], low["breaches_foreseen"], low["median_warning_hours"]) == (1, 1, 27)


def test_it_comes_as_csv_by_ticket_and_in_other_groupings(studio):
    a_week(studio)

    text = studio.api.get("/v1/reports/track-record/tickets?format=csv").text
    rows = list(csv.DictReader(text.splitlines()))
    [whole] = studio.get("/reports/track-record", by="month")["items"]

    assert [(row["named"], row["done_by"]) for row in rows[:2]] == [("Ada", "Ada"), ("Ada", "Bob")]
    assert rows[0]["title"] == "'=1+1"
    assert (whole["priority"], whole["tickets"]) == ("all", 5)
    assert studio.get("/reports/track-record", to="2026-02-28")["items"] == []
    assert (
        studio.api.get("/v1/reports/track-record?from=2026-04-01&to=2026-03-01").status_code == 422
    )
