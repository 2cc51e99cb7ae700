"""Decides when two spellings name one skill."""

import unicodedata


def skill_key(name: str) -> str:
    """Return a skill's name without case and spacing, which all its spellings share."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())
