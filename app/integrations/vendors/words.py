"""The words for priorities and statuses that most tools share, and the mark on our own notes."""

from app.domain.policy import Priority
from app.integrations.incoming.mapping import State

NOTE_MARK = "Studio Dispatch "
"""Every note that we write contains this, so that none is taken for an agent's response."""

NOT_OUR_NOTE = f"!contains(to_string(comment.body), '{NOTE_MARK}')"
"""A JMESPath condition that is true unless the delivery's comment is one of our notes."""


def priorities(**words: str) -> dict[str, Priority]:
    """Build a mapping's priority table from arguments such as `urgent="high, urgent"`."""
    return {word: Priority(name) for name, listed in words.items() for word in listed.split(", ")}


def statuses(**words: str) -> dict[str, State]:
    """Build a mapping's status table from arguments such as `done="solved, closed"`."""
    return {word: State(name) for name, listed in words.items() for word in listed.split(", ")}


COMMON_PRIORITIES = priorities(
    low="low", normal="normal, medium", urgent="high, urgent", critical="critical"
)

COMMON_STATUSES = statuses(
    in_progress="in progress", cancelled="cancelled, canceled, rejected, duplicate, merged, spam"
)
"""These are the names that a studio is likely to give to the statuses that it adds."""
