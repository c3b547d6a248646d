"""A PostgreSQL database of its own for each test that asks for one."""

import os
import uuid
from contextlib import contextmanager

import pytest
from sqlalchemy import create_engine, make_url, text
from sqlalchemy.exc import OperationalError

SERVER = os.environ.get("BARSTRESS_TEST_POSTGRES", "postgresql://postgres@127.0.0.1/postgres")


@contextmanager
def postgres_database(template="template1"):
    """The URL of an empty database. Skips without a server, unless one is required."""
    url = make_url(SERVER).set(drivername="postgresql+psycopg")
    name = f"barstress_test_{uuid.uuid4().hex}"
    try:
        engine = create_engine(
            url, isolation_level="AUTOCOMMIT", connect_args={"connect_timeout": 5}
        )
        connection = engine.connect()
    except (ImportError, OperationalError):
        reason = "no PostgreSQL server: set BARSTRESS_TEST_POSTGRES to the URL of one"
        (pytest.fail if os.environ.get("BARSTRESS_TEST_REQUIRE_ALL") else pytest.skip)(reason)
    connection.execute(text(f"CREATE DATABASE {name} TEMPLATE {template}"))
    # No test cuts the server's power, so none need wait for its disk.
    connection.execute(text(f"ALTER DATABASE {name} SET synchronous_commit = off"))
    try:
        yield url.set(drivername="postgresql", database=name).render_as_string(hide_password=False)
    finally:
        connection.execute(text(f"DROP DATABASE {name} WITH (FORCE)"))
        connection.close()
        engine.dispose()
