"""Add presumed starts, firm crews, deferred planning, and what a run reports."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("tasks", sa.Column("presumed_since", sa.DateTime(timezone=True)))
    op.add_column("tasks", _flag("firm"))
    op.add_column("tickets", _flag("being_planned"))
    op.add_column(
        "plan_runs", sa.Column("stages", postgresql.JSONB(), server_default="[]", nullable=False)
    )
    op.add_column("plan_runs", _flag("is_short"))
    op.add_column("plan_runs", sa.Column("tickets_saved", sa.Integer()))
    op.add_column("plan_runs", sa.Column("waiting_hours_saved", sa.Double()))
    op.execute(
        "UPDATE tasks SET firm = true WHERE status IN ('scheduled', 'in_progress')"
        " AND (started_at IS NOT NULL OR pinned_crew IS NOT NULL)"
    )
    # A studio that is in use has a key. It keeps the escalation that was the default until now.
    op.execute(
        """UPDATE studio SET settings = '{"escalation": {"critical": "interrupt"}}' || settings"""
        " WHERE EXISTS (SELECT FROM api_keys) OR EXISTS (SELECT FROM programmers)"
    )


def _flag(name: str) -> sa.Column:
    return sa.Column(name, sa.Boolean(), server_default="false", nullable=False)
