"""Adds the board's pages and static files to the API's application."""

from pathlib import Path

from fastapi import FastAPI
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.staticfiles import StaticFiles

from app.web.board.pages import (
    actions,
    attention,
    connections,
    dates,
    edit_ticket,
    feeds,
    imports,
    invitations,
    keys,
    leave,
    messages,
    my_work,
    new_ticket,
    priced_time,
    project_reports,
    projects,
    records,
    reports,
    runs,
    setup,
    sign_in,
    status,
    studio,
    tickets,
    time_logs,
    timeline,
    track_record,
)

PAGES = (
    *(sign_in, status, setup, timeline, attention, runs, reports, track_record, dates, priced_time),
    *(new_ticket, tickets, edit_ticket, time_logs, actions),  # Last: it takes any step's name.
    *(projects, project_reports),
    *(my_work, leave, messages),
    *(studio, records, invitations, feeds, connections, keys, imports),
)

COMPRESSED_FROM_BYTES = 32 * 1024
"""A large studio's timeline shrinks to a tenth. The API's everyday answers are left as they are."""


def add_board(app: FastAPI) -> None:
    for module in PAGES:
        app.include_router(module.router)
    app.add_middleware(GZipMiddleware, minimum_size=COMPRESSED_FROM_BYTES, compresslevel=4)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
