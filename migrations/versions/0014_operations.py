"""Remember when the plan was last watched, and which history predates its retention."""

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    op.create_table(
        "upkeep",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("watched_at", sa.DateTime(timezone=True)),
        sa.Column("events_kept_through", sa.BigInteger, nullable=False),
        sa.CheckConstraint("id = 1", name="one_row"),
    )
    op.execute("INSERT INTO upkeep SELECT 1, NULL, coalesce(max(id), 0) FROM events")
