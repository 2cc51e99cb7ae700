"""Add programmers' keys, the limits and marks of clients' keys, waiting, and response alarms."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    _add("api_keys", sa.Column("programmer_id", sa.Integer()), _json("limits", "{}"))
    op.create_foreign_key(
        "api_keys_programmer_id_fkey", "api_keys", "programmers", ["programmer_id"], ["id"]
    )
    _add("time_logs", _flag("by_client"))
    _add("tasks", _json("declined_by", "[]"), _time("paused_until"), _flag("timed_by_client"))
    _add(
        "tickets",
        _json("blocked_by", "[]"),
        _flag("awaiting_approval"),
        _flag("booked_by_client"),
        _flag("may_interrupt", "true"),
        _time("interrupt_granted_at"),
        _flag("dated_by_client"),
        _time("response_warned_for"),
        _time("response_breached_for"),
        _flag("unconfirmed"),
        sa.Column("delay_warning", sa.Text()),
        _time("delayed_beyond"),
    )
    paused, blocked = sa.text("paused_until IS NOT NULL"), sa.text("blocked_by <> '[]'::jsonb")
    op.create_index("tasks_paused_until_index", "tasks", ["paused_until"], postgresql_where=paused)
    op.create_index("tickets_blocked_index", "tickets", ["id"], postgresql_where=blocked)


def _add(table: str, *columns: sa.Column) -> None:
    for column in columns:
        op.add_column(table, column)


def _flag(name: str, default: str = "false") -> sa.Column:
    return sa.Column(name, sa.Boolean(), server_default=default, nullable=False)


def _json(name: str, default: str) -> sa.Column:
    return sa.Column(name, postgresql.JSONB(), server_default=default, nullable=False)


def _time(name: str) -> sa.Column:
    return sa.Column(name, sa.DateTime(timezone=True))
