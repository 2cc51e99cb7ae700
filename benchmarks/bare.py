"""This server is the yardstick for intake: on the same stack, it only commits one row.

python -m benchmarks.bare serve --port 0 --data-dir DIR
"""

import argparse
import socket
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from pydantic import BaseModel
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from app.settings import Settings
from app.store.database import Database
from app.store.opening import open_database


class Base(DeclarativeBase):
    pass


class Row(Base):
    __tablename__ = "bare_rows"

    id: Mapped[int] = mapped_column(primary_key=True)
    title: Mapped[str]


class Note(BaseModel):
    title: str


def bare_app(database: Database) -> FastAPI:
    app = FastAPI()
    app.get("/healthz")(lambda: None)

    @app.post("/v1/tickets", status_code=201)
    def store(note: Note) -> dict[str, int]:
        with database.transaction() as session:
            session.add(row := Row(title=note.title))
        return {"id": row.id}

    return app


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--data-dir", type=Path)
    settings = Settings(data_dir=parser.parse_known_args()[0].data_dir)
    with open_database(settings) as database, socket.create_server(("127.0.0.1", 0)) as listener:
        Base.metadata.create_all(database.engine)
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        print(f"Serving on http://127.0.0.1:{listener.getsockname()[1]}, bare", flush=True)
        uvicorn.Server(uvicorn.Config(bare_app(database), log_level="warning")).run([listener])


if __name__ == "__main__":
    main()
