"""Builds the FastAPI application of the API, with its OpenAPI page."""

from importlib.metadata import version
from typing import Any

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app.service import Service
from app.web.api import problems
from app.web.api.body_limit import BodyLimit
from app.web.api.routes import (
    absences,
    allocations,
    best_crews,
    channels,
    client_links,
    connections,
    dates,
    directory,
    feeds,
    health,
    hooks,
    imports,
    keys,
    life_cycle,
    links,
    own_work,
    plans,
    priced_time,
    project_reports,
    reports,
    schedule,
    studio,
    subscriptions,
    tickets,
    time_logs,
    track_record,
    triage,
)

ROUTERS = (
    studio.router,
    *directory.ROUTERS,
    *absences.ROUTERS,
    *feeds.ROUTERS,
    allocations.router,
    tickets.router,
    dates.router,
    priced_time.router,
    life_cycle.router,
    time_logs.router,
    own_work.router,
    links.router,
    client_links.router,
    best_crews.router,
    schedule.router,
    plans.router,
    reports.router,
    project_reports.router,
    track_record.router,
    imports.router,
    triage.rules,
    triage.model,
    connections.router,
    hooks.router,
    subscriptions.router,
    channels.router,
    keys.router,
    health.router,
)

DESCRIPTION = """
Says who will do each support ticket, when, and why.

Press **Authorize** and paste your admin key. Then create a programmer, a client and a ticket:
each example works as it stands.
"""

_PROBLEMS: dict[int | str, dict[str, Any]] = {
    "4XX": {"description": "Refused, with the cause", "model": problems.ProblemDetails},
    "503": {"description": "Send it again after Retry-After", "model": problems.ProblemDetails},
}


def create_api(service: Service) -> FastAPI:
    app: FastAPI = FastAPIOffline(
        title="Studio Dispatch",
        version=version("studio-dispatch"),
        description=DESCRIPTION,
        redoc_url=None,
        static_url="/docs/assets",
        swagger_ui_parameters={"persistAuthorization": True, "validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
        responses=_PROBLEMS,
    )
    app.state.service = service
    app.add_middleware(BodyLimit)
    problems.answer_errors_with_problems(app)
    for router in ROUTERS:
        app.include_router(router)
    _describe_problems_truly(app)
    return app


def _describe_problems_truly(app: FastAPI) -> None:
    """Make the OpenAPI document list errors as application/problem+json, which is what is sent."""
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        spec = generate()
        for operations in spec["paths"].values():
            for operation in operations.values():
                for status in _PROBLEMS:
                    content = operation["responses"][status]["content"]
                    if problems.MEDIA_TYPE not in content:
                        content[problems.MEDIA_TYPE] = content.pop(next(iter(content)))
        return spec

    app.openapi = openapi  # type: ignore[method-assign]
