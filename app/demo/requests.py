"""This module makes up the tickets that the demo's clients send."""

from collections.abc import Iterator
from itertools import cycle
from random import Random
from typing import Any

from app.schemas.tickets import TicketDraft

DESCRIPTION = "A made-up ticket, for the demo."

# Title, skill, and minutes.
SMALL_JOBS = (
    ("Contact form sends no e-mail", "php", 90),
    ("Voucher codes are rejected at checkout", "php", 180),
    ("Invoice PDF shows the wrong VAT rate", "php", 150),
    ("Password reset link has expired on arrival", "php", 120),
    ("Stock levels do not follow the warehouse", "php", 300),
    ("Add a newsletter opt-in to the order form", "php", 120),
    ("Order export times out", "sql", 180),
    ("Search is slow on large categories", "sql", 240),
    ("Duplicate customers after the import", "sql", 150),
    ("Menu overlaps the logo on tablets", "css", 60),
    ("Raise the contrast of buttons and links", "css", 120),
    ("Print layout cuts off the prices", "css", 90),
    ("New banner for the seasonal campaign", "css", 150),
    ("Date picker ignores closed days", "javascript", 180),
    ("Cookie banner returns on every page", "javascript", 90),
    ("Gallery does not swipe on iPhone", "javascript", 150),
    ("Map shows the old address", "javascript", 60),
    ("Update plugins and check the site", "wordpress", 120),
    ("Editors cannot upload large images", "wordpress", 60),
    ("Add a page template for events", "wordpress", 300),
    ("Redirect the old blog addresses", "wordpress", 90),
    ("Renew the TLS certificate", "devops", 45),
    ("Nightly backup is failing", "devops", 120),
    ("Move the site to PHP 8.4", "devops", 360),
    ("Staging is out of disk space", "devops", 90),
    ("Refunds do not reach the accounts", "php", 240),
    ("Shipping costs are wrong for Austria", "php", 180),
    ("Sitemap lists deleted pages", "php", 120),
    ("Monthly sales report", "sql", 300),
    ("Footer links are hard to tap", "css", 120),
    ("Restyle the product cards", "css", 300),
    ("Dark logo on the dark header", "css", 90),
    ("Basket forgets its items", "javascript", 240),
    ("Filter products without a reload", "javascript", 360),
    ("Translate the help pages", "wordpress", 240),
    ("Spam in the comments", "wordpress", 150),
    ("Team page with portraits", "wordpress", 180),
    ("Job adverts expire too early", "wordpress", 120),
)
FEATURES = (
    "Gift cards",
    "Online booking",
    "Customer accounts",
    "Product reviews",
    "Click & collect",
)
PRIORITIES = {"low": 3, "normal": 10, "urgent": 3}
FEATURE_SHARE = 0.06
"""The share of tickets that are small features, in four parts."""


def made_up_tickets(random: Random, clients: list[int]) -> Iterator[TicketDraft]:
    """Yield tickets without end. A title comes again only after all the others."""
    jobs = cycle(random.sample(SMALL_JOBS, len(SMALL_JOBS)))
    features = cycle(FEATURES)
    while True:
        fields: dict[str, Any] = {"client_id": random.choice(clients), "description": DESCRIPTION}
        if random.random() < FEATURE_SHARE:
            fields |= {"title": next(features), "priority": "low", "tasks": _parts_of_feature()}
        else:
            fields |= dict(zip(("title", "skill", "estimate_minutes"), next(jobs), strict=True))
            fields["priority"] = random.choices(list(PRIORITIES), list(PRIORITIES.values()))[0]
        yield TicketDraft.model_validate(fields)


def _parts_of_feature() -> list[dict[str, Any]]:
    steps: tuple[tuple[str, str, int, list[str]], ...] = (
        ("schema", "sql", 120, []),
        ("backend", "php", 420, ["schema"]),
        ("frontend", "javascript", 360, ["schema"]),
        ("release", "devops", 60, ["backend", "frontend"]),
    )
    return [
        {"key": key, "needs": [{"skill": skill}], "estimate_minutes": minutes, "after": after}
        for key, skill, minutes, after in steps
    ]
