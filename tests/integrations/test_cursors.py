"""Where the next pass starts, in a list whose order is not that of the changes."""

from email.utils import format_datetime

import httpx
import pytest

from app.integrations.vendors.cursors import first_cursor, fixed_order_cursor
from tests.studio import at, moment


def answered_at(time):
    return httpx.Response(200, headers={"Date": format_datetime(moment(time), usegmt=True)})


def test_a_change_to_an_early_page_during_the_pass_is_read_by_the_next():
    cursor = first_cursor(moment("mon 08:00"))
    cursor = fixed_order_cursor(cursor, answered_at("mon 09:00"), [at("mon 08:30")], {"page": 2})
    # The second page is read much later. It shows a change of 11:00, but none to the first page.
    cursor = fixed_order_cursor(cursor, answered_at("mon 12:00"), [at("mon 11:00")], None)
    assert cursor == {"since": "2026-03-02T08:58:00+00:00"}


@pytest.mark.parametrize(
    ("stamps", "since"), [([at("mon 08:30")], "08:30:01"), ([], "08:00:00")], ids=["old", "none"]
)
def test_a_quiet_list_is_not_read_again_and_no_clock_is_trusted_beyond_it(stamps, since):
    cursor = first_cursor(moment("mon 08:00"))
    cursor = fixed_order_cursor(cursor, answered_at("mon 12:00"), stamps, None)
    assert cursor == {"since": f"2026-03-02T{since}+00:00"}
