"""Presumed work that cannot wait is shown to the colleagues who could take it."""

import pytest

from tests.studio import at, crew, span
from tests.use_cases.tickets.callers import as_programmer


@pytest.fixture
def ada(studio):
    return as_programmer(studio, studio.programmer())


def hire_ben(studio, skills=("php", "css")):
    """He is at a ticket of his own until 13:00."""
    ben = as_programmer(studio, studio.programmer("Ben", skills))
    ben.step(studio.ticket(studio.client("Shop"), 240, "css"), "start")
    return ben


def shown(caller):
    return [item["ticket_id"] for item in caller.get("/me/unconfirmed")["items"]]


def test_a_colleague_sees_silent_urgent_work_and_takes_it_ahead_of_their_own(studio, ada):
    client = studio.client()
    urgent = studio.ticket(client, 120, priority="urgent")
    ben = hire_ben(studio)
    own_next = studio.ticket(client, 240, "css")

    studio.tick("mon 09:05")
    assert shown(ben) == []
    studio.tick("mon 09:10")
    assert (shown(ben), shown(ada)) == ([urgent["id"]], [])
    assert ben.get("/me/unconfirmed")["items"][0]["reason"].startswith("Ada should be at it")
    assert crew(studio.read(urgent)) == [1]

    taken = ben.step(urgent, "take")
    assert (crew(taken), span(taken)) == ([2], (at("mon 13:00"), at("mon 15:00")))
    assert studio.read(own_next)["planned_start"] == at("mon 15:00")
    assert not taken["tasks"][0]["presumed_started"]
    assert (shown(ben), shown(ada)) == ([], [])


@pytest.mark.parametrize("word", ["start", "respond"])
def test_any_word_of_the_work_ends_the_doubt(studio, ada, word):
    urgent = studio.ticket(studio.client(), 120, priority="urgent")
    ben = hire_ben(studio)
    studio.tick("mon 09:30")

    ada.step(urgent, word)

    assert shown(ben) == []


@pytest.mark.parametrize(("sla_hours", "is_shown"), [(0.25, False), (10.5, True), (11, False)])
def test_other_work_is_shown_while_a_days_wait_would_lose_its_sla(studio, ada, sla_hours, is_shown):
    """At 09:30, two hours' work after eight hours' wait ends 10.5 hours after 09:00."""
    ticket = studio.ticket(studio.client_with_sla(normal=int(60 * sla_hours)), 120)
    ben = hire_ben(studio)

    studio.tick("mon 09:30")

    assert shown(ben) == [ticket["id"]] * is_shown


@pytest.mark.parametrize("obstacle", ["skill", "pin", "own critical"])
def test_nobody_is_shown_what_they_could_not_or_should_not_take(studio, ada, obstacle):
    client = studio.client()
    urgent = studio.ticket(client, 120, priority="urgent")
    ben = hire_ben(studio, ["css"] if obstacle == "skill" else ["php", "css"])
    if obstacle == "pin":
        studio.pin(urgent, 1)
    if obstacle == "own critical":
        studio.ticket(client, 60, "css", priority="critical", not_before=at("mon 13:00"))

    studio.tick("mon 09:30")

    assert shown(ben) == []
