import gzip
import json
from pathlib import Path

import pytest


class Release:
    """What `pin.py` recorded of one release."""

    def __init__(self, folder):
        self.folder = folder
        self.facts = json.loads((folder / "facts.json").read_text())

    def read(self, name):
        return gzip.decompress((self.folder / f"{name}.gz").read_bytes())


@pytest.fixture(
    params=sorted(each.parent.name for each in Path(__file__).parent.glob("*/facts.json"))
)
def release(request):
    return Release(Path(__file__).with_name(request.param))
