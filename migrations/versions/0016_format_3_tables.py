"""Add the tables and columns for projects, promised dates, retainers, undo and polled trackers."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0016"
down_revision = "0015"


def upgrade() -> None:
    op.create_table(
        "alerts",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("link", sa.Text(), nullable=False),
        sa.Column("raised_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("dismissed_at", sa.DateTime(timezone=True), nullable=True),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("kind", "key", name=op.f("alerts_kind_key_key")),
    )
    op.create_table(
        "forecasts",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("schedule_version", sa.BigInteger(), nullable=False),
        sa.Column("roster_version", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "former_values",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("record_id", sa.Integer(), nullable=False),
        sa.Column("until", sa.DateTime(timezone=True), nullable=False),
        sa.Column("fields", postgresql.JSONB(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(
        op.f("former_values_kind_record_id_index"),
        "former_values",
        ["kind", "record_id"],
        unique=False,
    )
    op.create_index(op.f("former_values_until_index"), "former_values", ["until"], unique=False)
    op.create_table(
        "allocations",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("programmer_id", sa.Integer(), nullable=False),
        sa.Column("client_id", sa.Integer(), nullable=True),
        sa.Column("percent", sa.Double(), nullable=False),
        sa.Column("start", sa.Text(), nullable=False),
        sa.Column("end", sa.Text(), nullable=True),
        sa.Column("tentative", sa.Boolean(), server_default="false", nullable=False),
        sa.Column("retired_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(["client_id"], ["clients.id"]),
        sa.ForeignKeyConstraint(["programmer_id"], ["programmers.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(
        op.f("allocations_programmer_id_index"), "allocations", ["programmer_id"], unique=False
    )
    op.create_table(
        "client_links",
        sa.Column("client_id", sa.Integer(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["client_id"], ["clients.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("client_id"),
        sa.UniqueConstraint("digest", name=op.f("client_links_digest_key")),
    )
    op.create_table(
        "time_balances",
        sa.Column("programmer_id", sa.Integer(), nullable=False),
        sa.Column("since", sa.DateTime(timezone=True), nullable=False),
        sa.Column("behind", postgresql.JSONB(), nullable=False),
        sa.Column("overflow_used", sa.Integer(), nullable=False),
        sa.Column("earlier_windows", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.ForeignKeyConstraint(["programmer_id"], ["programmers.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("programmer_id"),
    )
    op.create_table(
        "undo_points",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("ticket_id", sa.Integer(), nullable=False),
        sa.Column("event_id", sa.BigInteger(), nullable=False),
        sa.Column("key_id", sa.Integer(), nullable=True),
        sa.Column("reversal", postgresql.JSONB(), nullable=False),
        sa.ForeignKeyConstraint(["event_id"], ["events.id"], ondelete="CASCADE"),
        sa.ForeignKeyConstraint(["key_id"], ["api_keys.id"]),
        sa.ForeignKeyConstraint(["ticket_id"], ["tickets.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(op.f("undo_points_event_id_index"), "undo_points", ["event_id"], unique=False)
    op.create_index(op.f("undo_points_ticket_id_index"), "undo_points", ["ticket_id"], unique=False)
    op.add_column(
        "api_keys", sa.Column("invited", sa.Boolean(), server_default="false", nullable=False)
    )
    op.add_column(
        "api_keys", sa.Column("hides_pay", sa.Boolean(), server_default="false", nullable=False)
    )
    op.add_column("api_keys", sa.Column("made_by_id", sa.Integer(), nullable=True))
    op.create_foreign_key(
        op.f("api_keys_made_by_id_fkey"), "api_keys", "api_keys", ["made_by_id"], ["id"]
    )
    op.add_column(
        "busy_feeds",
        sa.Column("skipped", postgresql.ARRAY(sa.Text()), server_default="{}", nullable=False),
    )
    op.add_column(
        "calendars",
        sa.Column("studio_days_off", sa.Boolean(), server_default="false", nullable=False),
    )
    op.add_column("channels", sa.Column("key_id", sa.Integer(), nullable=True))
    op.create_foreign_key(op.f("channels_key_id_fkey"), "channels", "api_keys", ["key_id"], ["id"])
    op.add_column("clients", sa.Column("rollover_hours", sa.Double(), nullable=True))
    op.add_column(
        "clients", sa.Column("over_hours", sa.Text(), server_default="warn", nullable=False)
    )
    op.add_column(
        "clients", sa.Column("show_hours", sa.Boolean(), server_default="false", nullable=False)
    )
    op.add_column("connections", sa.Column("polled_at", sa.DateTime(timezone=True), nullable=True))
    op.add_column("connections", sa.Column("removed_at", sa.DateTime(timezone=True), nullable=True))
    op.add_column("links", sa.Column("written_at", sa.DateTime(timezone=True), nullable=True))
    op.add_column("plan_runs", sa.Column("weight_saved", sa.Double(), nullable=True))
    op.add_column("programmers", sa.Column("overflow_hours_per_week", sa.Double(), nullable=True))
    op.add_column(
        "recurring_tickets",
        sa.Column("skip_days_off", sa.Boolean(), server_default="false", nullable=False),
    )
    op.add_column(
        "stints", sa.Column("presumed", sa.Boolean(), server_default="false", nullable=False)
    )
    op.add_column(
        "studio", sa.Column("guessed_spread", postgresql.ARRAY(sa.Double()), nullable=True)
    )
    op.add_column(
        "tasks",
        sa.Column("borrows", postgresql.ARRAY(sa.Text()), server_default="{}", nullable=False),
    )
    op.create_index(
        "tasks_completed_index",
        "tasks",
        ["end"],
        unique=False,
        postgresql_where=sa.text("status = 'completed'"),
    )
    op.add_column(
        "tickets", sa.Column("past_retainer", sa.Boolean(), server_default="false", nullable=False)
    )
    op.add_column(
        "tickets", sa.Column("may_borrow", sa.Boolean(), server_default="false", nullable=False)
    )
    op.add_column(
        "tickets",
        sa.Column(
            "overtime", postgresql.JSONB(none_as_null=True), server_default="[]", nullable=False
        ),
    )
    op.add_column("tickets", sa.Column("promised_date", sa.Date(), nullable=True))
    op.add_column("tickets", sa.Column("promised_until", sa.DateTime(timezone=True), nullable=True))
    op.add_column("tickets", sa.Column("previous_promised_date", sa.Date(), nullable=True))
    op.add_column(
        "tickets", sa.Column("promise_changed_at", sa.DateTime(timezone=True), nullable=True)
    )
    op.add_column(
        "tickets", sa.Column("promise_changes", sa.Integer(), server_default="0", nullable=False)
    )
    op.add_column(
        "tickets", sa.Column("first_likely_finish", sa.DateTime(timezone=True), nullable=True)
    )
    op.add_column(
        "tickets", sa.Column("first_safe_finish", sa.DateTime(timezone=True), nullable=True)
    )
    op.add_column(
        "tickets", sa.Column("first_promised_until", sa.DateTime(timezone=True), nullable=True)
    )
    op.add_column(
        "tickets",
        sa.Column("first_programmer_ids", postgresql.JSONB(), server_default="[]", nullable=False),
    )
    op.add_column(
        "tickets", sa.Column("late_foreseen_at", sa.DateTime(timezone=True), nullable=True)
    )
    op.create_index(op.f("tickets_closed_at_index"), "tickets", ["closed_at"], unique=False)
    op.create_index(op.f("tickets_due_at_index"), "tickets", ["due_at"], unique=False)
    op.create_index(
        "tickets_overtime_index",
        "tickets",
        ["id"],
        unique=False,
        postgresql_where=sa.text("overtime <> '[]'::jsonb"),
    )
    op.create_index(op.f("tickets_respond_by_index"), "tickets", ["respond_by"], unique=False)
    op.create_index(op.f("tickets_responded_at_index"), "tickets", ["responded_at"], unique=False)
    op.add_column(
        "time_logs", sa.Column("billable", sa.Boolean(), server_default="true", nullable=False)
    )
    op.add_column("time_logs", sa.Column("remote_id", sa.Text(), nullable=True))
    op.create_index(op.f("time_logs_at_index"), "time_logs", ["at"], unique=False)
    op.add_column(
        "triage_rules", sa.Column("tasks", postgresql.JSONB(none_as_null=True), nullable=True)
    )
