"""Add what is stored for: working day."""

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


def _flag(name: str) -> sa.Column:
    return sa.Column(name, sa.Boolean(), server_default="false", nullable=False)
