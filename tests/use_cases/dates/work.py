"""Work for the tests of dates."""

from tests.studio import task


def exact(minutes, skill="php"):
    """A task that takes its estimate in every future, so that its dates can be worked out."""
    return task("main", minutes, skill, optimistic_minutes=minutes, pessimistic_minutes=minutes)
