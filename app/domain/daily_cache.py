"""A cache for results that are good for one day, so that memory does not grow with the days."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

from app.domain.calendar_caches import empty_calendar_caches

Function = TypeVar("Function", bound=Callable[..., Any])

_DAYS_KEPT = 2
"""Around midnight, some requests still ask about the day before."""
_MOST_RESULTS_A_DAY = 4096


def cached_for_the_day(function: Function) -> Function:
    """Cache a function whose last argument moves on each day, such as today's date.

    Results are dropped once two newer values of that argument have been seen. So the cache holds
    what the studio used in two days, however long the process runs. Pass arguments by position.
    """

    @lru_cache(maxsize=_DAYS_KEPT)
    def cache_of(day: object) -> Callable[..., Any]:
        empty_calendar_caches()
        return lru_cache(maxsize=_MOST_RESULTS_A_DAY)(function)

    @wraps(function)
    def cached(*arguments: Any) -> Any:
        return cache_of(arguments[-1])(*arguments)

    return cast(Function, cached)
