"""What is known of files and clocks."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("remarks", sa.Column("label", sa.Text(), nullable=False, server_default=""))
    op.add_column("series", sa.Column("label", sa.Text(), nullable=False, server_default=""))
    op.add_column("files", sa.Column("assumptions", sa.JSON(), nullable=False, server_default="[]"))
