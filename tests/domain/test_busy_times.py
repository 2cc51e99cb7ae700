"""Reading busy times from an iCalendar file."""

from zoneinfo import ZoneInfo

import pytest

from app.domain.busy_times import busy_times
from app.domain.ical_parsing import FeedError
from tests.studio import moment

HOUR = "DTSTART:20260302T100000Z DTEND:20260302T110000Z"


def feed(*events):
    """Each event is its properties, with spaces between."""
    lines = ["BEGIN:VCALENDAR", "VERSION:2.0"]
    for number, event in enumerate(events):
        uid = [] if "UID:" in event else [f"UID:{number}"]
        lines += ["BEGIN:VEVENT", "SUMMARY:Dentist Müller", *uid, *event.split(), "END:VEVENT"]
    return "\r\n".join([*lines, "END:VCALENDAR", ""])


def reading_of(content):
    content = content.encode() if isinstance(content, str) else content
    span = moment("mon 00:00"), moment("sat 00:00")
    return busy_times(content, ZoneInfo("Europe/Berlin"), *span, "ada@example.com")


def read(content):
    return reading_of(content).periods


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([HOUR, "DTSTART:20260302T103000Z DURATION:PT1H"], [("mon 10:00", "mon 11:30")]),
        (["DTSTART;VALUE=DATE:20260303"], [("mon 23:00", "tue 23:00")]),
        (["DTSTART:20260302T100000 DTEND:20260302T110000"], [("mon 09:00", "mon 10:00")]),
        ([f"{HOUR} TRANSP:TRANSPARENT", f"{HOUR} STATUS:CANCELLED"], []),
        ([f"{HOUR} X-MICROSOFT-CDO-BUSYSTATUS:WORKINGELSEWHERE"], []),
        ([f"{HOUR} RRULE:"], [("mon 10:00", "mon 11:00")]),
        (["DTSTART:20190302T100000Z RRULE:FREQ=HOURLY TRANSP:TRANSPARENT"], []),
        (
            ["DTSTART:20260302T100000Z BEGIN:VALARM DURATION:PT9H END:VALARM DURATION:PT1H"],
            [("mon 10:00", "mon 11:00")],
        ),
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
    reading = reading_of(feed(*events))
    assert reading.periods == [(moment(start), moment(end)) for start, end in expected]
    assert reading.skipped == []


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
    ],
    ids=range(2),
)
def test_a_feed_that_cannot_be_used_is_refused_without_quoting_it(content, cause):
    with pytest.raises(FeedError, match=cause) as refusal:
        read(content)
    assert "Dentist" not in str(refusal.value)


@pytest.mark.parametrize(
    ("event", "report"),
    [
        ("DTSTART:tomorrow", "An event was skipped, because its times cannot be read."),
        ("DTEND:20260303T100000Z", "The event of 2026-03-03 was skipped, because it has no start."),
        ('DTSTART;TZID="Central:20200302T090000" DTEND:20200302T093000Z', "2020-03-02"),
        ("DTSTART:20260303T100000Z DTEND:noon", "its times cannot be read"),
        ("DTSTART;TZID=Nowhere:20260303T100000 DURATION:PT1H", "its time zone is unknown"),
        ("DTSTART:20260303T100000Z DURATION:PT1S RRULE:FREQ=SECONDLY", "needs a FREQ of DAILY"),
        ("DTSTART:17000101T100000Z DURATION:PT9H RRULE:FREQ=DAILY", "repeats too often"),
    ],
)
def test_an_event_that_cannot_be_read_is_reported_and_the_rest_is_read(event, report):
    reading = reading_of(feed(event, HOUR))
    assert reading.periods == [(moment("mon 10:00"), moment("mon 11:00"))]
    (sentence,) = reading.skipped
    assert report in sentence
    assert "Dentist" not in sentence


def outlook_feed(zone_name, offset=None, rule=None):
    """Monday and Wednesday at 10:00, in a zone that the feed defines if it is given an offset."""
    lines = ["BEGIN:VCALENDAR", "BEGIN:VEVENT", f'DTSTART;TZID="{zone_name}":20260302T100000']
    lines += ["DURATION:PT1H", "RRULE:FREQ=DAILY;COUNT=3"]
    lines += [f'EXDATE;TZID="{zone_name}":20260303T100000', "END:VEVENT"]
    if offset:
        lines += ["BEGIN:VTIMEZONE", "TZID:" + zone_name.replace(",", r"\,"), "BEGIN:STANDARD"]
        lines += ["DTSTART:16010101T000000", f"TZOFFSETFROM:{offset}", f"TZOFFSETTO:{offset}"]
        lines += [f"RRULE:{rule}"] if rule else []
        lines += ["END:STANDARD", "END:VTIMEZONE"]
    return "\r\n".join([*lines, "END:VCALENDAR"])


def starts(content):
    return [f"{start:%a %H:%M}" for start, _ in read(content)]


@pytest.mark.parametrize("name", ["Customized Time Zone", "(UTC+01:00) Amsterdam, Berlin"])
def test_each_feed_is_read_in_its_own_zone_whatever_that_is_called(name):
    assert starts(outlook_feed(name, "+0530")) == ["Mon 04:30", "Wed 04:30"]
    yearly = "FREQ=YEARLY;INTERVAL=1;BYDAY=-1SU;BYMONTH=10"
    assert starts(outlook_feed(name, "-0300", yearly)) == ["Mon 13:00", "Wed 13:00"]
    for unresolvable in (outlook_feed(name), outlook_feed(name, "+0100", "FREQ=SECONDLY")):
        reading = reading_of(unresolvable)
        assert (reading.periods, len(reading.skipped)) == ([], 1)


def test_a_windows_zone_needs_no_definition():
    assert starts(outlook_feed("Tokyo Standard Time")) == ["Mon 01:00", "Wed 01:00"]
