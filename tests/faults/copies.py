"""Putting an installation back as it was, for the next fault."""

import shutil
from contextlib import ExitStack, contextmanager

from sqlalchemy import NullPool, create_engine, make_url

from tests.postgres import SERVER, postgres_database


def copy_database(url, template):
    server = make_url(SERVER).set(drivername="postgresql+psycopg")
    engine, name = create_engine(server, poolclass=NullPool), make_url(url).database
    with engine.execution_options(isolation_level="AUTOCOMMIT").connect() as connection:
        connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
        connection.exec_driver_sql(f"CREATE DATABASE {name} TEMPLATE {template}")


@contextmanager
def saved(settings):
    """Yields a function that undoes all changes to the home and the database."""
    home, url = settings.home, settings.database_url
    home.mkdir(exist_ok=True)
    copy = shutil.copytree(home, home.with_name("saved-home"))
    with ExitStack() as stack:
        stack.callback(shutil.rmtree, copy)
        spare = stack.enter_context(postgres_database()) if url.startswith("postgres") else None
        if spare:
            copy_database(spare, make_url(url).database)

        def put_back():
            shutil.rmtree(home)
            shutil.copytree(copy, home)
            if spare:
                copy_database(url, make_url(spare).database)

        yield put_back
