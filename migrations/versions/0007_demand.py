"""Add the demand for each skill that the studio has learned."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column(
        "studio", sa.Column("demand", postgresql.JSONB(), server_default="{}", nullable=False)
    )
