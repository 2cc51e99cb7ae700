"""Lists, a page at a time. A cursor names the last item, so no item is skipped or repeated."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Query
from pydantic import Field
from sqlalchemy import Select
from sqlalchemy.orm import InstrumentedAttribute, Session

from app.web.views.base import View

Item = TypeVar("Item", bound=View)

Limit = Annotated[int, Query(ge=1, le=1_000)]


class Page(View, Generic[Item], use_attribute_docstrings=False):
    items: list[Item]
    next_cursor: str | None = Field(description="The next page's `cursor`; null on the last.")


@dataclass(frozen=True)
class Pager:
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
        if self.after is not None:
            query = query.where(by < self.after if newest_first else by > self.after)
        query = query.order_by(by.desc() if newest_first else by).limit(self.limit + 1)
        rows = session.scalars(query).all()
        last = getattr(rows[self.limit - 1], by.key) if len(rows) > self.limit else None
        items = [view(row) for row in rows[: self.limit]]
        return Page(items=items, next_cursor=None if last is None else str(last))


async def _pager(
    limit: Limit = 100, cursor: Annotated[str | None, Query(pattern="^[0-9]{1,9}$")] = None
) -> Pager:
    return Pager(limit, None if cursor is None else int(cursor))


Paging = Annotated[Pager, Depends(_pager)]
