"""When two spellings name one skill."""

import unicodedata


def skill_key(name: str) -> str:
    """What spellings of one skill share: case and spacing do not count."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())
