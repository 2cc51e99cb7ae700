"""How long intake waits while a large file goes through the same server.

    python -m benchmarks.import_beside_intake [--rows N]

A ticket is posted five times a second throughout. The files are made up.
"""

import argparse
import io
import tempfile
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

import httpx
import openpyxl

from benchmarks.importing import write_programmers, write_tickets
from benchmarks.serving import serving

PAUSE_SECONDS = 0.2
SAMPLES = 25


def swollen_workbook() -> bytes:
    """A few kilobytes that unpack to one row of five million empty cells."""
    plain, swollen, book = io.BytesIO(), io.BytesIO(), openpyxl.Workbook()
    book.worksheets[0].append(["id", "title"])
    book.save(plain)
    row = b"<row>" + b"<c/>" * 5_000_000 + b"</row></sheetData>"
    with (
        zipfile.ZipFile(plain) as parts,
        zipfile.ZipFile(swollen, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        for name in parts.namelist():
            archive.writestr(name, parts.read(name).replace(b"</sheetData>", row))
    return swollen.getvalue()


def timed_intake(api: httpx.Client, client_id: int) -> tuple[float, bool]:
    time.sleep(PAUSE_SECONDS)
    ticket = {"client_id": client_id, "title": "Fix it", "skill": "php", "estimate_minutes": 30}
    began = time.perf_counter()
    answer = api.post("/v1/tickets", json=ticket)
    return time.perf_counter() - began, answer.is_success


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000)
    rows = parser.parse_args().rows
    with (
        tempfile.TemporaryDirectory() as scratch,
        serving(Path(scratch, "data")) as server,
        server.client(timeout=600) as api,
        ThreadPoolExecutor(1) as pool,
    ):
        people = write_programmers(Path(scratch, "people.csv")).read_bytes()
        backlog = write_tickets(Path(scratch, "open.csv"), rows, finished=False).read_bytes()
        api.post("/v1/imports", content=people).raise_for_status()
        client_id = api.post("/v1/clients", json={"name": "Bakery"}).json()["id"]
        usual = median(timed_intake(api, client_id)[0] for _ in range(SAMPLES))
        print(f"Intake alone: median {usual * 1000:.0f} ms")
        for name, path, body in (
            ("A swollen workbook", "/v1/imports", swollen_workbook()),
            (f"A dry run of {rows:,} open tickets", "/v1/imports?dry_run=true", backlog),
            ("Their import", "/v1/imports", backlog),
            ("Its undo", "/v1/imports/2/undo", b""),
        ):
            upload = pool.submit(api.post, path, content=body)
            posts = [timed_intake(api, client_id)]
            while not upload.done():
                posts.append(timed_intake(api, client_id))
            answer, waits = upload.result(), [seconds for seconds, _ in posts]
            print(
                f"{name}: {answer.status_code} after {answer.elapsed.total_seconds():.1f} s. "
                f"Intake took {median(waits) / usual:.1f}x at the median and "
                f"{max(waits) / usual:.0f}x ({max(waits):.1f} s) at worst; "
                f"{sum(not worked for _, worked in posts)} of {len(posts)} posts failed."
            )


if __name__ == "__main__":
    main()
