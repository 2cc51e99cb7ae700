"""Add channels, the choice of when to assign, and an expiry for what waits for a person."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0011"
down_revision = "0010"

_INSTANT = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.add_column(
        "connections",
        sa.Column("assign_when", sa.String(32), server_default="at_once", nullable=False),
    )
    client = sa.ForeignKey("clients.id", ondelete="SET NULL")
    op.add_column("links", sa.Column("client_id", sa.Integer(), client))
    _add_channels()
    for table in ("deliveries", "outgoing"):
        # What is there already gets its whole time from today.
        from_today = sa.text("now() + interval '90 days'")
        op.add_column(
            table, sa.Column("expires_at", _INSTANT, server_default=from_today, nullable=False)
        )
        op.alter_column(table, "expires_at", server_default=None)


def _add_channels() -> None:
    programmer = sa.ForeignKey("programmers.id", ondelete="CASCADE")
    op.create_table(
        "channels",
        sa.Column("id", sa.Integer(), primary_key=True),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("programmer_id", sa.Integer(), programmer, unique=True),
        sa.Column("medium", sa.String(32), nullable=False),
        sa.Column("any_time", sa.Boolean(), nullable=False),
        sa.Column("told", postgresql.JSONB(), nullable=False),
        sa.Column("told_at", _INSTANT),
        sa.Column("listed_on", sa.Date()),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("secret", sa.Text(), nullable=False),
        sa.Column("enabled", sa.Boolean(), nullable=False),
        sa.Column("created_at", _INSTANT, nullable=False),
        sa.Column("resting_until", _INSTANT),
    )
    channel = sa.ForeignKey("channels.id", ondelete="CASCADE")
    op.add_column("outgoing", sa.Column("channel_id", sa.Integer(), channel))
    op.drop_constraint("one_destination", "outgoing", type_="check")
    op.create_check_constraint(
        "one_destination",
        "outgoing",
        "num_nonnulls(connection_id, subscription_id, channel_id) = 1",
    )
