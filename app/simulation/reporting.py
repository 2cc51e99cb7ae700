"""How much simulated people tell the product."""

from enum import StrEnum


class Reporting(StrEnum):
    PROMPT = "prompt"
    """Each start and each finish, at once."""
    CLOSES_ONLY = "closes-only"
    """Each finish, at once."""
    SLOPPY = "sloppy"
    """Each finish, up to two hours late. One time in five they take their second ticket first."""
