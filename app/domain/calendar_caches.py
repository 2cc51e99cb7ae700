"""Empties, each day, the caches whose keys are calendars.

A person's working time spans five years from today, so each day brings new keys of a few hundred
kilobytes. A limit on the number of entries alone would keep weeks of unused ones.
"""

from typing import Protocol, TypeVar


class Cache(Protocol):
    def cache_clear(self) -> None: ...


AnyCache = TypeVar("AnyCache", bound=Cache)

_caches: list[Cache] = []


def emptied_daily(cache: AnyCache) -> AnyCache:
    """Mark an `lru_cache` function as one whose keys are out of date once the day changes."""
    _caches.append(cache)
    return cache


def empty_calendar_caches() -> None:
    """Empty the marked caches. `cached_for_the_day` calls this when it sees a new day."""
    for cache in _caches:
        cache.cache_clear()
