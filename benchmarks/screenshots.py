"""The pictures in the docs: the demo, on a Tuesday morning, in Chromium.

python -m benchmarks.screenshots
"""

import tempfile
from datetime import UTC, datetime
from pathlib import Path

from app.demo import programmers_link, show_demo
from app.processes.admin_key import provide_admin_key
from app.service import Service
from app.settings import Settings
from app.store.opening import open_database
from app.web.application import create_app
from app.web.board.pages.sign_in import sign_in_link
from benchmarks.chromium import PHONE, launch_chromium, served

DOCS = Path(__file__).parents[1] / "docs"
NOW = datetime(2027, 3, 2, 9, 40, tzinfo=UTC)


def take_pictures(service: Service) -> None:
    with served(create_app(service)) as address, launch_chromium() as browser:
        board = browser.new_page(viewport={"width": 1440, "height": 860})
        board.goto(sign_in_link(service, address))
        board.screenshot(path=DOCS / "board.png", full_page=True)

        line = programmers_link(service, address)
        assert line is not None
        phone = browser.new_page(**PHONE, device_scale_factor=2)
        phone.goto(line.split()[-1])
        phone.screenshot(path=DOCS / "my-work.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        settings = Settings(data_dir=Path(scratch), database_url=None)
        with open_database(settings) as database:
            service = Service(database, settings, lambda: NOW)
            provide_admin_key(service)
            show_demo(service)
            take_pictures(service)
