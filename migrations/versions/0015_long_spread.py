"""Learn a spread of their own for long tasks."""

import sqlalchemy as sa
from alembic import op

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    op.add_column("studio", sa.Column("long_spread", sa.ARRAY(sa.Double)))
