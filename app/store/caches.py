"""Holds what one process remembers between transactions."""

from typing import Any, TypeVar

Cache = TypeVar("Cache")


class Caches:
    """Holds one instance of each cache class, made when it is first asked for.

    A module that needs a cache defines a class for it, so that the cache's fields are typed and
    no two modules can collide on a name.
    """

    def __init__(self) -> None:
        self._by_class: dict[type[Any], Any] = {}

    def get(self, kind: type[Cache]) -> Cache:
        cache: Cache | None = self._by_class.get(kind)
        if cache is None:
            cache = self._by_class.setdefault(kind, kind())
        return cache

    def clear(self) -> None:
        self._by_class.clear()
