"""Reading busy times from an iCalendar file."""

from zoneinfo import ZoneInfo

import pytest

from app.domain.busy_times import FeedError, busy_times
from tests.studio import moment

HOUR = "DTSTART:20260302T100000Z DTEND:20260302T110000Z"


def feed(*events):
    """Each event is its properties, with spaces between."""
    lines = ["BEGIN:VCALENDAR", "VERSION:2.0"]
    for number, event in enumerate(events):
        uid = [] if "UID:" in event else [f"UID:{number}"]
        lines += ["BEGIN:VEVENT", "SUMMARY:Dentist Müller", *uid, *event.split(), "END:VEVENT"]
    return "\r\n".join([*lines, "END:VCALENDAR", ""])


def read(content):
    content = content.encode() if isinstance(content, str) else content
    span = moment("mon 00:00"), moment("sat 00:00")
    return busy_times(content, ZoneInfo("Europe/Berlin"), *span, "ada@example.com")


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([HOUR, "DTSTART:20260302T103000Z DURATION:PT1H"], [("mon 10:00", "mon 11:30")]),
        (["DTSTART;VALUE=DATE:20260303"], [("mon 23:00", "tue 23:00")]),
        (["DTSTART:20260302T100000 DTEND:20260302T110000"], [("mon 09:00", "mon 10:00")]),
        ([f"{HOUR} TRANSP:TRANSPARENT", f"{HOUR} STATUS:CANCELLED"], []),
        ([f"{HOUR} UID:task-1-1-1@29539260.studio-dispatch"], []),
        ([f"{HOUR} ATTENDEE;PARTSTAT=DECLINED:mailto:Ada@example.com"], []),
        (
            [f"{HOUR} ATTENDEE;PARTSTAT=DECLINED:mailto:bo@example.com"],
            [("mon 10:00", "mon 11:00")],
        ),
        ([f"{HOUR} RRULE:FREQ=YEARLY;BYMONTH=2;BYMONTHDAY=30"], [("mon 10:00", "mon 11:00")]),
        (
            [
                f"UID:a {HOUR} RRULE:FREQ=DAILY;COUNT=4 EXDATE:20260303T100000Z",
                "UID:a RECURRENCE-ID:20260304T100000Z DTSTART:20260304T150000Z DURATION:PT1H",
                "UID:a RECURRENCE-ID:20260305T100000Z DTSTART:20260305T100000Z STATUS:CANCELLED",
            ],
            [("mon 10:00", "mon 11:00"), ("wed 15:00", "wed 16:00")],
        ),
        (
            ["DTSTART;TZID=America/New_York:20250707T090000 DURATION:PT1H RRULE:FREQ=WEEKLY"],
            [("mon 14:00", "mon 15:00")],
        ),
    ],
)
def test_busy_times_are_those_that_a_calendar_program_shows(events, expected):
    assert read(feed(*events)) == [(moment(start), moment(end)) for start, end in expected]


def test_published_free_and_busy_times_count():
    times = "FREEBUSY:20260302T100000Z/PT1H\r\nFREEBUSY;FBTYPE=FREE:20260303T100000Z/PT1H"
    content = f"BEGIN:VCALENDAR\r\nBEGIN:VFREEBUSY\r\n{times}\r\nEND:VFREEBUSY\r\nEND:VCALENDAR"
    assert read(content) == [(moment("mon 10:00"), moment("mon 11:00"))]


@pytest.mark.parametrize(
    ("encoding", "line_end"), [("utf-8-sig", "\n"), ("utf-16", "\r"), ("cp1252", " \r\n")]
)
def test_the_encoding_and_line_ends_do_not_matter(encoding, line_end):
    content = feed(HOUR).replace("\r\n", line_end).encode(encoding)
    assert read(content) == [(moment("mon 10:00"), moment("mon 11:00"))]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("<html>Sign in</html>", "not an iCalendar feed"),
        (feed(HOUR)[:-20], "cut short"),
        (feed("DTSTART:tomorrow"), "cannot be read|not valid"),
        (feed(f"{HOUR} RRULE:FREQ=SECONDLY"), "2026-03-02 needs a FREQ of DAILY"),
        (feed("DTSTART:17000101T100000Z RRULE:FREQ=DAILY"), "repeat too often"),
    ],
    ids=range(5),
)
def test_a_feed_that_cannot_be_used_is_refused_without_quoting_it(content, cause):
    with pytest.raises(FeedError, match=cause) as refusal:
        read(content)
    assert "Dentist" not in str(refusal.value)
