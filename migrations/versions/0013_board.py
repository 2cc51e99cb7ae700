"""Add clients' status links, and let a programmer's session last until it is revoked."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    op.alter_column("passes", "expires_at", nullable=True)
    op.create_table(
        "status_links",
        sa.Column("ticket_id", sa.Integer, nullable=False, primary_key=True),
        sa.Column("client_id", sa.Integer, nullable=False),
        sa.Column("digest", sa.Text, nullable=False, unique=True),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["ticket_id"], ["tickets.id"], ondelete="CASCADE"),
        sa.ForeignKeyConstraint(["client_id"], ["clients.id"], ondelete="CASCADE"),
    )


def downgrade() -> None:
    op.drop_table("status_links")
    op.execute("DELETE FROM passes WHERE expires_at IS NULL OR kind = 'invitation'")
    op.alter_column("passes", "expires_at", nullable=False)
