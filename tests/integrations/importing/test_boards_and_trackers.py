"""Exports of Trello, Azure DevOps, YouTrack and older Jiras. The rows are made up."""

from datetime import UTC, datetime

import pytest

from tests.integrations.importing.files import refusal_of, tickets_in

TRELLO = """\
Card ID,Card Name,Labels,Members,Due Date,Checklist Item Completed Count,Last Activity Date,\
List Name,Board Name,Archived,Start Date,Due Complete
c1,Sketch the menu,Design (green),"kim, lou",,1,2026-04-07T10:00:00.000Z,Doing,Café,false,,false
c2,Order photos,,kim,,0,2026-04-08T10:00:00.000Z,Doing,Café,false,2026-04-01T08:00:00.000Z,true
c3,Try a blog,,,,0,2026-04-09T10:00:00.000Z,Backlog,Café,true,2026-09-01T08:00:00.000Z,false
c4,Move the domain,,lou,,2,2026-04-10T10:00:00.000Z,Done,Café,true,,false
"""
AZURE_DEVOPS = """\
ID,Work Item Type,Title,Assigned To,State,Priority,Effort,Original Estimate,Area Path,Closed Date
7,Bug,Map is blank,Kim Example <kim@example.com>,Committed,1,8,12,Café\\Web,
8,Task,Add a sitemap,,Done,2,3,0.5,Café,4/14/2026 3:00:00 PM
9,Task,Add a guest book,,Removed,4,,,Café,
"""
YOUTRACK = """\
Issue Id,Project,Tags,Summary,Created,Resolved,Priority,Type,State,Assignee,Estimation,Spent time
CAF-1,Café,,Till is down,2026-04-14 09:00,,Show-stopper,Bug,Submitted,Unassigned,1h 30m,
CAF-2,Café,seo,Add titles,2026-04-14 09:00,2026-04-15 10:00,Minor,Task,Verified,kim,1d,6h
"""
JIRA = "Summary,Issue key,Status,Priority,Resolution,Due Date\nMenu,CAF-1,Closed,{},{},{}\n"


def test_a_trello_card_is_done_by_its_list_or_its_tick_and_cancelled_by_archiving():
    tickets = tickets_in(TRELLO)

    assert [each.stage for each in tickets] == ["open", "done", "cancelled", "done"]
    assert (tickets[0].client, tickets[0].labels) == ("Café", ["Design"])
    assert tickets[0].people == ["kim", "lou"]
    assert tickets[1].completed_at == datetime(2026, 4, 8, 10, tzinfo=UTC)


def test_a_trello_list_of_the_studios_own_is_asked_about():
    refusal = refusal_of(TRELLO.replace("Doing", "With the client"))

    assert [str(each.flag) for each in refusal.questions] == ['--value "With the client=MEANING"']


def test_azure_devops_estimates_are_hours_and_its_points_are_not_read():
    tickets = tickets_in(AZURE_DEVOPS)

    assert [(t.stage, t.priority, t.estimate_minutes, t.client) for t in tickets] == [
        ("open", "urgent", 720, "Café"),
        ("done", "normal", 30, "Café"),
        ("cancelled", "low", None, "Café"),
    ]
    assert tickets[0].people == ["Kim Example"]


def test_a_youtrack_export_loads_as_it_is():
    read = [
        (t.external_id, t.stage, t.priority, t.estimate_minutes, t.work)
        for t in tickets_in(YOUTRACK)
    ]

    assert read == [
        ("CAF-1", "open", "critical", 90, []),
        ("CAF-2", "done", "low", 480, [("kim", 360)]),
    ]


def test_a_due_day_that_jira_writes_as_midnight_lasts_all_day():
    [ticket] = tickets_in(JIRA.format("Major", "Done", "14/Apr/26 12:00 AM"), timezone="Asia/Tokyo")

    assert ticket.due_at == datetime(2026, 4, 14, 14, 59, 59, tzinfo=UTC)
    assert ticket.priority == "normal"


@pytest.mark.parametrize("resolution", ["Duplicate Issue", "Out of Date", "Not A Bug"])
def test_work_that_was_closed_undone_is_cancelled(resolution):
    assert tickets_in(JIRA.format("Minor", resolution, ""))[0].stage == "cancelled"


def test_an_unknown_resolution_is_asked_about_although_the_status_is_known():
    text = JIRA.format("Minor", "Parked", "")

    assert refusal_of(text).questions[0].column == "Resolution"
    assert tickets_in(text, value=["Parked=cancelled"])[0].stage == "cancelled"


def test_dates_under_a_header_in_any_language_are_asked_about_without_a_guess():
    text = "title,client,Valmistunut\nMenu,Café,2026-04-14\nLogo,Café,2026-04-15\n"

    [question] = refusal_of(text).questions

    assert (question.column, str(question.flag)) == ("Valmistunut", "--column completed=HEADER")
    assert [each.stage for each in tickets_in(text, column=["completed="])] == ["open", "open"]
