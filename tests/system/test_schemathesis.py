"""Generated requests, good and bad, to every operation.

No generated address is called: tests find only loopback, which their settings forbid.
For a deeper search:

    FUZZ_EXAMPLES=100 FUZZ_SEED=2 pytest tests/system/test_schemathesis.py
"""

import os

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed
from hypothesis import settings as search
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks
from sqlalchemy import text

from tests.studio import ADMIN_KEY
from tests.system.examples import furnish

pytestmark = pytest.mark.slow

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", "3"))
SEED = int(os.environ.get("FUZZ_SEED", "1"))
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]
GROUPS = 3
"""Each has a database of its own, so that what one request retires does not blunt the rest."""


@pytest.fixture(scope="module")
def schema(_app):
    return schemathesis.openapi.from_asgi("/openapi.json", _app)


def aim_at_what_exists(case):
    """Chance would hardly ever get past 404 and 412 to the code behind them."""
    for values in (case.path_parameters, case.body):
        for name in values if isinstance(values, dict) else ():
            if name == "id" or (name.endswith("_id") and isinstance(values[name], int)):
                values[name] = 1
    if "key" in case.path_parameters:
        case.path_parameters["key"] = "main"
    case.headers.pop("If-Match", None)
    case.headers.pop("Idempotency-Key", None)


def try_operation(operation):
    valid, invalid = (operation.as_strategy(mode) for mode in schemathesis.GenerationMode)

    @seed(SEED)
    @search(
        max_examples=EXAMPLES,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(st.one_of(valid, invalid), st.sampled_from([True, True, True, False]))
    def try_case(case, is_aimed):
        if is_aimed:
            aim_at_what_exists(case)
        case.call_and_validate(headers={"Authorization": f"Bearer {ADMIN_KEY}"}, checks=CHECKS)

    try_case()


@pytest.mark.parametrize("group", range(GROUPS))
def test_no_request_gets_a_500_or_an_answer_outside_the_schema(
    api, service, schema, group, subtests
):
    furnish(api, schema.raw_schema)
    with service.database.transaction() as session:  # Or /readyz would rightly answer 503.
        session.execute(text("INSERT INTO procrastinate_workers VALUES (DEFAULT, 'infinity')"))
    operations = [found.ok() for found in schema.get_all_operations()][group::GROUPS]
    assert operations

    for operation in sorted(operations, key=lambda operation: operation.method == "delete"):
        with subtests.test(operation.label):
            try_operation(operation)
