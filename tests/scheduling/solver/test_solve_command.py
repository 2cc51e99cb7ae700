import json

import pytest
from typer.testing import CliRunner

from app.cli.main import cli


def problem(**ticket):
    tasks = [
        {"id": "api", "effort": 3, "needs": [{"skill": "php"}]},
        {"id": "page", "effort": 2, "needs": [{"skill": "php"}], "after": ["api"]},
    ]
    return {
        "objective": {"flow": 1},
        "programmers": [{"id": "ann", "skills": {"php": {}}, "available": [[0, 4], [10, None]]}],
        "tickets": [{"id": "shop", "tasks": tasks, **ticket}],
    }


def solve(text, *options):
    return CliRunner().invoke(cli, ["solve", "-", "--iterations", "500", *options], input=text)


@pytest.mark.parametrize("method", ["auto", "milp", "genetic"])
def test_the_plan_alone_goes_to_stdout(method):
    result = solve(json.dumps(problem()), "--method", method)

    plan = json.loads(result.stdout)
    assert (result.exit_code, plan["objective"]) == (0, 11)
    assert [(task["start"], task["end"]) for task in plan["tasks"]] == [(0, 3), (3, 11)]
    assert "objective 11" in result.stderr


def test_a_deadline_that_cannot_be_met_is_named():
    result = solve(json.dumps(problem(deadline=10)))

    assert (result.exit_code, json.loads(result.stdout)["status"]) == (1, "infeasible")
    assert "page" in result.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"objective": ', "JSON"),
        (json.dumps(problem(weight=-1)), "weight"),
        (json.dumps(problem()).replace('["api"]', '["nothing"]'), "nothing"),
        (json.dumps(problem()).replace('["api"]', '["page"]'), "page"),
    ],
)
def test_a_bad_file_gets_its_cause_and_no_plan(text, cause):
    result = solve(text)

    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr
