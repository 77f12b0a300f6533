"""The first format. Before `tables` next changes, copy its definitions here as they are."""

from alembic import op

from batchline_plant.store import tables

revision = "1"
down_revision = None


def upgrade() -> None:
    """Creates the tables."""
    tables.metadata.create_all(op.get_bind())
