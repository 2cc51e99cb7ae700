"""Values that can be stored but would never take effect, and SLAs that are half filled in."""

import pytest

from tests.studio import at


def test_an_address_that_no_helpdesk_could_match_gets_a_warning(studio):
    def warnings(email):
        return studio.post("/programmers", name="Paula", skills={}, email=email)["warnings"]

    assert "not a whole e-mail address" in warnings("paula")[0]
    assert warnings("paula@studio.example") == []
    assert "Paula has the address" in warnings("Paula@studio.example")[0]


@pytest.mark.parametrize(
    ("domain", "cause"),
    [
        ("www.sonne.example", 'Use "sonne.example"'),
        ("https://sonne.example/", "will match no sender"),
        ("@mond.example", 'Mond has the domain "mond.example" too'),
    ],
)
def test_a_domain_that_places_no_ticket_gets_a_warning(studio, domain, cause):
    assert studio.post("/clients", name="Mond", email_domains=["mond.example"])["warnings"] == []
    [warning] = studio.post("/clients", name="Sonne", email_domains=[domain])["warnings"]
    assert cause in warning


def test_with_only_a_response_time_the_studios_resolution_time_applies(studio):
    usual = {"response_minutes": 120, "resolution_minutes": 240}
    studio.patch("/studio", default_sla={"normal": usual, "low": usual})
    client = studio.client(sla={"normal": {"response_minutes": 30}, "low": {}})

    normal, low = studio.ticket(client), studio.ticket(client, priority="low")

    assert (normal["respond_by"], normal["due_at"]) == (at("mon 09:30"), at("mon 13:00"))
    assert (low["respond_by"], low["due_at"]) == (None, None)
