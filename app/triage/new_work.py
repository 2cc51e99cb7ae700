"""Tells a request to build something new from a request to mend or change what exists."""

import re

_NEW_WORK = re.compile(
    r"\b(?:(?:can|could|shall|should) (?:we|you) (?:add|build|create|get|have|set up)"
    r"|new (?:area|feature|module|section|shop|site|website)"
    r"|feature request|how much would|quote for"
    r"|implement|integrate|migrate|migration|rebuild|redesign|relaunch|rewrite)\b",
    re.IGNORECASE,
)


def asks_for_new_work(title: str) -> bool:
    """Say whether an English title asks for something whose size nobody can guess from it."""
    return _NEW_WORK.search(title) is not None
