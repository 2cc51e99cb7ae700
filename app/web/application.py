"""This module builds the web application, which holds all that is served over HTTP."""

from fastapi import FastAPI

from app.service import Service
from app.web.admission import AdmissionControl
from app.web.api.application import create_api
from app.web.board.application import PAGES, add_board
from app.web.board.error_pages import ErrorPages


def create_app(service: Service) -> FastAPI:
    app = create_api(service)
    add_board(app)
    app.add_middleware(AdmissionControl)
    pages = [route for module in PAGES for route in module.router.routes]
    app.add_middleware(ErrorPages, pages=pages)
    return app
