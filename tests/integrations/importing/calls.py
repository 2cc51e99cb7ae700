"""Importing through the API, and reading back what it stored."""

from pathlib import Path

LISTS = ("/programmers", "/clients", "/tickets", "/schedule")


def post(studio, data, **options):
    return studio.api.post("/v1/imports", content=data, params=options)


def load(studio, data, **options):
    answer = post(studio, data.read_bytes() if isinstance(data, Path) else data, **options)
    assert answer.is_success, answer.text
    return [(t["added"], t["updated"], t["unchanged"]) for t in answer.json()["tables"]]


def tickets(studio):
    return {one["external_id"]: one for one in studio.get("/tickets", limit=1000)["items"]}


def by_name(studio, path, **query):
    return {one["name"]: one for one in studio.get(path, **query)["items"]}


def everything(studio):
    return [studio.get(path)["items"] for path in LISTS]


def timed_history(count):
    rows = (("Checkout fails", "php", 4), ("Wrong font", "css", 0.5))
    lines = (f"{n},Acme,done,Ada,{','.join(map(str, rows[n % 2]))}\n" for n in range(count))
    return "id,client,status,programmer,title,skill,actual_hours\n" + "".join(lines)
