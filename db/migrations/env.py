"""Alembic's entry point. `db.schema.upgrade` passes the connection in."""

from alembic import context

from barstress.db.tables import Base

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=Base.metadata,
    render_as_batch=True,
    transactional_ddl=True,
)
with context.begin_transaction():
    context.run_migrations()
