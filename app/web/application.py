"""Everything that is served over HTTP."""

from fastapi import FastAPI

from app.service import Service
from app.web.admission import AdmissionControl
from app.web.api.application import create_api
from app.web.board.application import add_board


def create_app(service: Service) -> FastAPI:
    app = create_api(service)
    add_board(app)
    app.add_middleware(AdmissionControl)
    return app
