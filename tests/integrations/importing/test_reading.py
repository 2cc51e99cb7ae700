import csv
import io
import re
from datetime import UTC, datetime, timedelta

import pytest

from tests.integrations.importing.files import SAMPLES, faults_in, tickets_in, workbook

HISTORY = (SAMPLES / "history.csv").read_text(encoding="utf-8")


def saved(change=lambda rows: rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(change(list(csv.reader(HISTORY.splitlines()))))
    return text.getvalue()


def test_the_sample_history_is_read_as_written():
    coupon, _, _, move, banner = tickets_in(HISTORY)
    assert (coupon.client, coupon.priority, coupon.skill) == ("Café Lumière", "urgent", "php")
    assert (coupon.estimate_minutes, coupon.actual_minutes) == (120, 165)
    assert coupon.completed_at == datetime(2025, 1, 5, 15, 40, tzinfo=UTC)
    assert move.work == [("Zoë Müller", 570), ("Tom Okafor", 240)]
    assert (banner.stage, banner.work) == ("cancelled", [])


RESAVED = {
    "byte-order mark": HISTORY.encode("utf-8-sig"),
    "unicode text": saved(delimiter="\t").encode("utf-16"),
    "code page": HISTORY.encode("cp1252"),
    "decimal commas": re.sub(r"(\d)\.(\d)", r"\1,\2", saved(delimiter=";")),
    "declared separator": "sep=|\n" + saved(delimiter="|"),
    "old line ends": HISTORY.replace("\n", "\r"),
    "capitals": saved(lambda rows: [[h.upper().replace("_", " ") for h in rows[0]], *rows[1:]]),
    "title above": "Tickets, by client\n\n" + HISTORY,
    "empty rows": HISTORY.replace("\n", "\n\n,,,\n  \n"),
    "totals": HISTORY + "Total,,,,,,29.25,18\n",
    "units row": HISTORY.replace("_hours", "").replace("completed\n", "completed\n-,,-,,,,h,h\n"),
    "header repeated": HISTORY + HISTORY,
    "columns reversed": saved(lambda rows: [row[::-1] for row in rows], quoting=csv.QUOTE_ALL),
    "durations": HISTORY.replace("2.75", "2h 45m").replace("1.25", "1:15"),
    "day first": re.sub(r"(\d{4})-(\d\d)-(\d\d)", r"\3.\2.\1", HISTORY),
    "month first": re.sub(r"(\d{4})-(\d\d)-(\d\d)", r"\2/\3/\1", HISTORY),
    "separate accents": HISTORY.replace("ë", "e\u0308").replace("Tom ", "Tom\xa0"),
    "workbook": workbook(Notes=[["Made up"]], Work=[[], *csv.reader(HISTORY.splitlines())]),
}


@pytest.mark.parametrize("way", RESAVED)
def test_a_file_saved_another_way_gives_the_same_tickets(way):
    assert tickets_in(RESAVED[way]) == tickets_in(HISTORY)


def test_a_workbook_keeps_its_numbers_dates_and_durations():
    header = ["ID", "Title", "Estimate (h)", "Time spent", "Created"]
    created = datetime.fromisoformat("2026-02-01 09:30")
    [ticket] = tickets_in(workbook(Work=[header, [7, "Logo", 1.125, timedelta(hours=26), created]]))
    assert (ticket.external_id, ticket.estimate_minutes) == ("7", 68)
    assert (ticket.actual_minutes, ticket.created_at) == (26 * 60, created.replace(tzinfo=UTC))


def test_a_jira_export_counts_in_seconds_and_repeats_headers():
    done, dropped, testing = tickets_in(
        "Summary,Issue key,Issue id,Status,Project name,Priority,Resolution,Created,Labels,Labels,"
        "Original estimate,Σ Original Estimate,Status Category\n"
        "Logo,WEB-1,11,Done,Shop,Highest,Done,03/Feb/26 3:31 PM,css,brand,5400,9000,Done\n"
        "Menu,WEB-2,12,Done,Shop,Medium,Won't Do,04/Feb/26 9:00 AM,,,,,Done\n"
        "Cart,WEB-3,13,With QA,Shop,High,,05/Feb/26 9:00 AM,,,,,In Progress\n"
    )
    assert (done.external_id, done.client, done.priority) == ("WEB-1", "Shop", "critical")
    assert (done.estimate_minutes, done.labels) == (90, ["css", "brand"])
    assert [done.stage, dropped.stage, testing.stage] == ["done", "cancelled", "open"]


def test_a_freshdesk_export_may_have_statuses_of_its_own():
    ours, solved = tickets_in(
        "Ticket ID,Subject,Status,Priority,Agent,Created time,Resolved time,Last update time,"
        "Time tracked,Company Name\n"
        "1,Logo,With the developers,Urgent,No Agent,02/03/2026 9:00,,03/03/2026 9:00,0:00,\n"
        "2,Menu,Resolved,Low,Ann,02/03/2026 9:00,,13/03/2026 9:00,1:30,Acme\n",
        client="Walk-in",
    )
    assert (ours.stage, ours.priority, ours.client, ours.work) == (
        "open",
        "critical",
        "Walk-in",
        [],
    )
    assert (solved.completed_at.day, solved.work) == (13, [("Ann", 90)])


def test_a_second_file_lends_its_columns_by_the_header_in_common():
    dates = b"created,ID\n2026-01-02,2\n2026-01-01,1\n2026-01-01,1\n"
    tickets = tickets_in("id,title\n1,Logo\n2,Menu\n3,Cart\n", dates)
    assert [one.created_at and one.created_at.day for one in tickets] == [1, 2, None]


def test_unknown_headers_and_words_can_be_explained():
    [ticket] = tickets_in(
        "Oggetto;Ore;Stato\nLogo;1,5;chiuso\n",
        column=["title=Oggetto", "estimate=ore", "status=Stato"],
        value=["Chiuso=done"],
        duration_unit="hours",
    )
    assert (ticket.title, ticket.estimate_minutes, ticket.stage) == ("Logo", 90, "done")


def test_rows_without_an_id_get_one_that_survives_reordering():
    first = tickets_in("title,client\nLogo,Acme\nMenu,Acme\nLogo,Acme\n")
    again = tickets_in("title,client\nMenu,Acme\nLogo,Acme\nLogo,Acme\n")
    assert len({one.external_id for one in first} & {one.external_id for one in again}) == 3


def test_every_fault_is_told_with_its_row_and_column():
    faults = faults_in("Backlog\n\nTitle,Estimate (h),Created\n,1,\nMenu,soon,2026-02-30\n")
    assert sorted(fault.partition(":")[0] for fault in faults) == [
        'Row 4, column "Title"',
        'Row 5, column "Created"',
        'Row 5, column "Estimate (h)"',
    ]


def test_ambiguous_dates_ask_once_for_the_flag():
    text = "title,created\nLogo,01/02/2026\nMenu,03/04/2026\n"
    [fault] = faults_in(text)
    assert fault.startswith('Row 2, column "created": "01/02/2026"')
    assert "--date-order" in fault
    assert tickets_in(text, date_order="day-first")[0].created_at.month == 2


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (b"", {}, "is empty"),
        (b"PK\x03\x04junk", {}, "not an xlsx workbook"),
        (b"\xd0\xcf\x11\xe0", {}, "old .xls"),
        ("Oggetto,Ditta\nLogo,Acme\n", {}, "first row is: Oggetto, Ditta"),
        ("id,client,status\n1,Acme,open\n", {}, "--column title=HEADER"),
        ("title,client\nLogo, menu,Acme\n", {}, "Row 2: There are 3 values for 2 headers"),
        ('title,client\n"Logo,Acme\nMenu,Acme\n', {}, "Row 2: A quotation mark"),
        ("title,client,Client\nLogo,A,B\n", {}, "Two columns"),
        ("id,title\n1,Logo\n1,Menu\n", {}, "also in row 2"),
        ("id,title\n1.23E+11,Logo\n", {}, "rounded by a spreadsheet"),
        ("title,status\nLogo,QA\n", {}, '--value "QA=MEANING"'),
        ("title,created,closed\nLogo,2026-02-03,2026-02-01\n", {}, "before it was created"),
        ("id,title\n1,Logo\n", {"column": ["client=Firm"]}, 'no column "Firm"'),
        ("id,title\n1,Logo\n", {"column": ["colour=Firm"]}, 'no field "colour"'),
        ("id,title\n1,Logo\n", {"value": ["QA=later"]}, '"later" is not one of'),
    ],
)
def test_a_refusal_names_its_cause(data, options, cause):
    assert cause in faults_in(data, **options)[0]
