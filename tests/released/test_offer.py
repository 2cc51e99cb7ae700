"""Whatever worked against a release keeps working."""

import json
from functools import reduce
from operator import getitem

import pytest

from app.cli.main import cli
from app.settings import Settings
from app.worker.worker import JOBS
from tests.released.offer import describe, losses

GONE = object()
SCHEMAS = "openapi components schemas"


def test_no_name_is_lost_and_nothing_is_newly_required(release, api):
    today = describe(api.app, cli, Settings, JOBS)

    assert losses(json.loads(release.read("offer.json")), today) == []


def test_no_metric_is_lost(release, api):
    lines = api.get("/metrics").text.splitlines()

    assert set(release.facts["metrics"]) <= {x.split()[2] for x in lines if x.startswith("# TYPE")}


@pytest.mark.parametrize(
    ("place", "value", "loss"),
    [
        ("openapi paths /v1/plans post", GONE, "POST /v1/plans is gone"),
        ("openapi paths /readyz get parameters", [], "GET /readyz > worker in query is gone"),
        ("addresses", [], "POST /forms/{token} is gone"),
        (f"{SCHEMAS} NeedDraft properties level", GONE, "tasks > needs > level is gone"),
        (f"{SCHEMAS} Ready properties workers", GONE, "200 > application/json > workers is gone"),
        (f"{SCHEMAS} Ready properties workers type", "string", "workers is no integer now"),
        (f"{SCHEMAS} Scope enum", ["admin", "intake"], "scope lost the value read"),
        (f"{SCHEMAS} RunDraft required", ["seed"], "seed is now required"),
        (f"{SCHEMAS} TaskDraft properties needs maxItems", 2, "needs has a tighter maxItems"),
        ("commands serve properties --no-worker", GONE, "commands > serve > --no-worker is gone"),
        ("commands solve properties --method enum", ["auto"], "--method lost the value milp"),
        ("settings properties log_level", GONE, "settings > log_level is gone"),
        ("jobs tick", GONE, "jobs > tick is gone"),
    ],
)
def test_the_comparison_notices_each_kind_of_loss(release, place, value, loss):
    old, new = (json.loads(release.read("offer.json")) for _ in range(2))
    *steps, last = place.split()
    parent = reduce(getitem, steps, new)
    if value is GONE:
        del parent[last]
    else:
        parent[last] = value

    assert any(line.endswith(loss) for line in losses(old, new))
