"""Defines the base classes of all tables."""

from datetime import datetime
from enum import StrEnum
from typing import Any, ClassVar

from sqlalchemy import DateTime, Enum, MetaData, Text
from sqlalchemy.dialects.postgresql import ARRAY, JSONB
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

Json = dict[str, Any]


class Base(DeclarativeBase):
    """Sets how Python types map to columns, and how constraints are named."""

    metadata = MetaData(
        naming_convention={
            "pk": "%(table_name)s_pkey",
            "fk": "%(table_name)s_%(column_0_N_name)s_fkey",
            "uq": "%(table_name)s_%(column_0_N_name)s_key",
            "ix": "%(table_name)s_%(column_0_N_name)s_index",
            "ck": "%(table_name)s_%(constraint_name)s",
        }
    )
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        str: Text,
        datetime: DateTime(timezone=True),
        Json: JSONB,
        list[Json]: JSONB(none_as_null=True),
        list[str]: ARRAY(Text),
        list[int]: JSONB,
        # Plain text, so that a new member needs no migration.
        StrEnum: Enum(
            StrEnum,
            native_enum=False,
            length=32,
            values_callable=lambda members: [member.value for member in members],
        ),
    }


class Record(Base):
    """This is the base class of tables whose rows have an integer id."""

    __abstract__ = True

    id: Mapped[int] = mapped_column(primary_key=True, sort_order=-2)


class Versioned(Record):
    """This is the base class of records that people edit. A record's version is its ETag."""

    __abstract__ = True

    version: Mapped[int] = mapped_column(default=1, sort_order=-1)


class Retirable(Versioned):
    """This is the base class of named records that are retired and never deleted.

    They are kept because history refers to them.
    """

    __abstract__ = True

    name: Mapped[str] = mapped_column(sort_order=-1)
    retired_at: Mapped[datetime | None] = mapped_column(sort_order=1)
