"""Lists are paged and capped."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Generic, Protocol, TypeVar

from fastapi import Depends, Query
from pydantic import BaseModel, Field

MAX_PAGE_SIZE = 5000


class _Numbered(Protocol):
    @property
    def id(self) -> int: ...


Item = TypeVar("Item")
Numbered = TypeVar("Numbered", bound=_Numbered)


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    next: str | None = Field(description="Send it as `cursor` for the next page; null on the last")


@dataclass(frozen=True)
class _Paging:
    cursor: Annotated[str | None, Query(pattern="^[0-9]{1,18}$")] = None
    limit: Annotated[int, Query(ge=1, le=MAX_PAGE_SIZE)] = 1000

    @property
    def position(self) -> int | None:
        return None if self.cursor is None else int(self.cursor)

    def cut(self, items: Sequence[Item]) -> tuple[list[Item], str | None]:
        """This page of a whole list, and the next cursor."""
        start = self.position or 0
        end = start + self.limit
        return list(items[start:end]), str(end) if end < len(items) else None

    def newest_first(self, items: Sequence[Numbered]) -> "Page[Numbered]":
        """The page of up to `limit + 1` items whose ids lie below the cursor."""
        has_more = len(items) > self.limit
        page = list(items[: self.limit])
        return Page(items=page, next=str(page[-1].id) if has_more else None)


Paging = Annotated[_Paging, Depends()]
