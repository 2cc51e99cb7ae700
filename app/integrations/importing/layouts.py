"""The columns that each kind of file may have, and the headers that they go by.

Where a file has several of a field's headers, the first listed that has a value is used.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TypeVar

from app.domain.policy import Priority
from app.integrations.importing.choices import DurationUnit, Kind
from app.integrations.importing.text import keywords


class Stage(StrEnum):
    """As much of a helpdesk's status as matters here."""

    OPEN = "open"
    PAUSED = "paused"
    DONE = "done"
    CANCELLED = "cancelled"


_T = TypeVar("_T")


def _meanings(words: Mapping[_T, str]) -> dict[str, _T]:
    return {word: meaning for meaning, listed in words.items() for word in keywords(listed)}


STAGES = _meanings(
    {
        Stage.OPEN: "open, new, to do, backlog, reopened, unassigned, assigned, planned, "
        "scheduled, in progress, started, running, doing, active, in review",
        Stage.PAUSED: "paused, pending, on hold, hold, waiting, blocked, waiting on customer, "
        "waiting for customer, waiting on third party, pending reminder",
        Stage.DONE: "done, closed, resolved, solved, completed, complete, finished, fixed, "
        "released",
        Stage.CANCELLED: "cancelled, canceled, rejected, declined, duplicate, merged, spam, "
        "won't do, won't fix",
    }
)
PRIORITIES = _meanings(
    {
        Priority.LOW: "low, lowest, minor, trivial, 1 low, p4, p5",
        Priority.NORMAL: "normal, medium, standard, 2 normal, p3",
        Priority.URGENT: "urgent, high, major, 3 high, p2",
        Priority.CRITICAL: "critical, highest, blocker, emergency, p1, p0",
    }
)


@dataclass(frozen=True, slots=True)
class Layout:
    name: str
    kind: Kind
    headers: Mapping[str, tuple[str, ...]]
    required: tuple[str, ...]
    signature: tuple[str, ...] = ()
    """Headers that only this program's exports have."""
    duration_unit: DurationUnit | None = None
    stages: Mapping[str, Stage] = field(default_factory=dict)
    priorities: Mapping[str, Priority] = field(default_factory=dict)
    other_stage: Stage | None = None
    """What any other status means, where the program itself has a rule for that."""


def _headers(**fields: str) -> dict[str, tuple[str, ...]]:
    return {name: keywords(listed) for name, listed in fields.items()}


PROGRAMMERS = Layout(
    "programmers",
    Kind.PROGRAMMERS,
    _headers(
        name="name, programmer, developer, full name, employee",
        skills="skills, skill",
        email="email, email address",
        team="team",
        calendar="calendar",
        level="level, skill level",
        productivity="productivity",
        cost_per_hour="cost per hour, hourly cost, hourly rate, rate",
        risk="risk",
    ),
    required=("name", "skills"),
)
CLIENTS = Layout(
    "clients",
    Kind.CLIENTS,
    _headers(
        name="name, client, client name, customer, company, company name, organisation, "
        "organization",
        domains="domains, domain, email domains, email domain",
        calendar="calendar",
        monthly_hours="monthly hours, hours per month",
        preferred_programmers="preferred programmers, preferred programmer, preferred",
        default_skill="default skill",
        default_estimate="default estimate",
        response="response, response time, normal response",
        resolution="resolution, resolution time, normal resolution",
        **{
            f"{priority}_{clock}": f"{priority} {clock}, {priority} {clock} time"
            for priority in (Priority.LOW, Priority.URGENT, Priority.CRITICAL)
            for clock in ("response", "resolution")
        },
    ),
    required=("name",),
)
TICKETS = Layout(
    "tickets",
    Kind.TICKETS,
    _headers(
        id="external id, id, ticket id, key, ticket number, number, reference",
        title="title, subject, summary",
        description="description, body",
        client="client, client name, customer, company, company name, organisation, "
        "organization, project",
        priority="priority",
        status="status, state",
        skill="skill",
        labels="labels, label, tags, tag, type, category",
        estimate="estimate, estimated, original estimate, estimated time, effort",
        actual="actual, time spent, spent, logged, time logged, time tracked, actual time",
        programmer="programmer, assignee, assigned to, developer, agent, owner, done by",
        created="created, created at, created on, created date, created time, opened, opened at",
        started="started, started at, started on",
        completed="completed, completed at, completed on, resolved, resolved at, finished, "
        "finished at, closed, closed at, done at",
        updated="updated, updated at, last update",
        due="due, due at, due date, due by",
    ),
    required=("title",),
)
JIRA = Layout(
    "Jira export",
    Kind.TICKETS,
    _headers(
        id="Issue key",
        title="Summary",
        description="Description",
        client="Custom field (Organizations), Project name, Project key",
        priority="Priority",
        status="Resolution, Status, Status Category",
        labels="Labels, Components, Component/s, Issue Type",
        estimate="Original estimate",
        actual="Time Spent",
        programmer="Assignee",
        created="Created",
        completed="Resolved",
        updated="Updated",
        due="Due date",
    ),
    required=("title",),
    signature=keywords("Issue key, Issue id"),
    duration_unit=DurationUnit.SECONDS,
)
FRESHDESK = Layout(
    "Freshdesk export",
    Kind.TICKETS,
    _headers(
        id="Ticket ID",
        title="Subject",
        description="Description",
        client="Company Name",
        priority="Priority",
        status="Status",
        labels="Tags, Type",
        actual="Time tracked",
        programmer="Agent",
        created="Created time",
        completed="Resolved time, Closed time",
        updated="Last update time",
        due="Due by Time",
    ),
    required=("title",),
    signature=keywords("Ticket ID, Created time, Agent"),
    # Urgent is the highest of Freshdesk's four, and only Resolved and Closed end a ticket.
    priorities={"urgent": Priority.CRITICAL},
    other_stage=Stage.OPEN,
)
SIP = Layout(
    "SiP tasks",
    Kind.TICKETS,
    _headers(
        id="TaskNumber",
        title="Summary",
        client="ProjectCode",
        status="StatusCode",
        skill="SubCategory",
        estimate="HoursEstimate",
        actual="DeveloperHoursActual",
        programmer="DeveloperID",
        created="EstimateOn",
        started="StartedOn",
        completed="CompletedOn",
    )
    # Its priorities run from 1 to 10, but most tasks have the highest, so they say little.
    | {"priority": ()},
    required=("title",),
    signature=keywords("TaskNumber, ProjectCode"),
    duration_unit=DurationUnit.HOURS,
    stages=_meanings(
        {Stage.DONE: "chronicle", Stage.OPEN: "estimated, authorise", Stage.CANCELLED: "template"}
    ),
)

PLAIN = {layout.kind: layout for layout in (PROGRAMMERS, CLIENTS, TICKETS)}
EXPORTS = (JIRA, FRESHDESK, SIP)
