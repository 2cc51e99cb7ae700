"""Answers lists a page at a time.

A cursor names the last item, so no item is skipped or repeated.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Generic, Self, TypeVar

from fastapi import Depends, Query
from pydantic import Field
from sqlalchemy import Select
from sqlalchemy.orm import InstrumentedAttribute, Session

from app.domain.access import Principal
from app.web.views.base import View

Item = TypeVar("Item", bound=View)

MAX_PAGE_BYTES = 5_000_000
"""A page ends before the item that would take it past this size, unless that is its first."""
_ROWS_AT_A_TIME = 50

Limit = Annotated[int, Query(ge=1, le=1_000)]


class Page(View, Generic[Item], use_attribute_docstrings=False):
    items: list[Item]
    next_cursor: str | None = Field(description="The next page's `cursor`; null on the last.")

    def shown_to(self, principal: Principal) -> Self:
        return self.model_copy(update={"items": [item.shown_to(principal) for item in self.items]})


@dataclass(frozen=True)
class Pager:
    """Holds the `limit` and the `cursor` of a request for a list."""

    limit: int
    after: int | None

    def page(
        self,
        session: Session,
        query: Select[Any],
        by: InstrumentedAttribute[int],
        view: Callable[[Any], Item],
        *,
        newest_first: bool = False,
    ) -> Page[Item]:
        """Run a query in the order of `by`, and return the requested page of its rows as views."""
        items: list[Item] = []
        size, last = 0, None
        for row in self._rows(session, query, by, newest_first):
            if len(items) < self.limit:
                item = view(row)
                size += len(item.model_dump_json().encode())
            if len(items) == self.limit or (items and size > MAX_PAGE_BYTES):
                return Page(items=items, next_cursor=str(last))
            items.append(item)
            last = getattr(row, by.key)
        return Page(items=items, next_cursor=None)

    def _rows(
        self, session: Session, query: Select[Any], by: InstrumentedAttribute[int], descending: bool
    ) -> Iterator[Any]:
        """Yield the rows after the cursor.

        They are read a few at a time, since each may be large.
        """
        count = min(self.limit + 1, _ROWS_AT_A_TIME)
        query, after = query.order_by(by.desc() if descending else by).limit(count), self.after
        while True:
            rest = query if after is None else query.where(by < after if descending else by > after)
            rows = session.scalars(rest).all()
            yield from rows
            if len(rows) < count:
                return
            after = getattr(rows[-1], by.key)


async def _pager(
    limit: Limit = 100, cursor: Annotated[str | None, Query(pattern="^[0-9]{1,9}$")] = None
) -> Pager:
    return Pager(limit, None if cursor is None else int(cursor))


Paging = Annotated[Pager, Depends(_pager)]
