"""Locks on PostgreSQL: behind PgBouncer, on a strict server, and when a client vanishes."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import closing, contextmanager

import pytest
from sqlalchemy import make_url, text

from barstress.db.database import BusyError, Database, DatabaseError
from barstress.flows.settings import Settings
from tests.durability.receivers import free_port
from tests.postgres import postgres_database
from tests.sites import Bridge, table

HOLDER = """
import sys
from barstress.db.database import Database
with Database(sys.argv[1]).exclusive("run"):
    print("held", flush=True)
    sys.stdin.read()
"""


@contextmanager
def pgbouncer(folder, mode="transaction"):
    """The URL of an empty database behind a PgBouncer of its own."""
    program = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")
    if program is None:
        is_required = os.environ.get("BARSTRESS_TEST_REQUIRE_ALL")
        (pytest.fail if is_required else pytest.skip)("PgBouncer is not installed")
    with postgres_database() as direct:
        url, port = make_url(direct), free_port()
        server = {
            "host": url.host,
            "port": url.port,
            "user": url.username,
            "password": url.password,
        }
        (folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = {' '.join(f'{k}={v}' for k, v in server.items() if v)}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            f"auth_type = any\npool_mode = {mode}\n"
        )
        as_user = ["--user", "nobody"] if os.geteuid() == 0 else []
        with subprocess.Popen([program, "-q", *as_user, folder / "pgbouncer.ini"]) as process:
            try:
                while not _listens(port):
                    assert process.poll() is None
                    time.sleep(0.02)
                yield url.set(host="127.0.0.1", port=port).render_as_string(hide_password=False)
            finally:
                process.kill()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def test_behind_pgbouncer_a_lock_has_one_holder_and_ends_with_it(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with pgbouncer(tmp_path) as url, closing(Database(url)) as database:
        with subprocess.Popen([sys.executable, "-c", HOLDER, url], **pipes) as holder:
            assert holder.stdout.readline() == b"held\n"
            for _ in range(10):
                with pytest.raises(BusyError), database.exclusive("run", wait_s=0):
                    pass
            holder.kill()
        for _ in range(10):
            with database.exclusive("run", wait_s=30):
                pass


def test_runs_work_behind_pgbouncer(tmp_path, local_bridge):
    with pgbouncer(tmp_path) as url:
        pooled = Bridge(tmp_path / "pooled", Settings.from_environment(tmp_path / "other", url))
        for number in range(7):
            for each in (pooled, local_bridge):
                each.put(f"{number}.csv", table([0.1, 0.12, 0.1], first_row=3 * number))
            result = pooled.run()
    assert result.cracks == local_bridge.run().cracks


def test_pgbouncer_without_transactions_is_refused_at_start(tmp_path):
    with pgbouncer(tmp_path, "statement") as url, pytest.raises(DatabaseError, match="statement"):
        Database(url)


def test_a_server_that_ends_idle_transactions_leaves_the_lock_alone():
    with postgres_database() as url:
        impatient = make_url(url).update_query_dict(
            {"options": "-c idle_in_transaction_session_timeout=1000"}
        )
        with (
            closing(Database(url)) as other,
            closing(Database(impatient.render_as_string(hide_password=False))) as database,
            database.exclusive("run"),
        ):
            with pytest.raises(BusyError), other.exclusive("run", wait_s=1.5):
                pass
            with other.reading() as session:
                holders = "pg_stat_activity JOIN pg_locks USING (pid) WHERE locktype = 'advisory'"
                query = f"SELECT backend_xmin FROM {holders} AND datname = current_database()"
                assert session.scalars(text(query)).all() == [None], "It holds up vacuum"


def test_the_server_gives_up_a_silent_client_within_minutes():
    with (
        postgres_database() as url,
        closing(Database(url)) as database,
        database.writing() as session,
    ):
        if session.scalar(text("SELECT inet_client_addr()")) is None:
            pytest.skip("keepalives are for TCP")
        idle_s, interval_s, count = (
            int(session.scalar(text(f"SHOW tcp_keepalives_{name}")))
            for name in ("idle", "interval", "count")
        )
    assert 0 < idle_s + interval_s * count <= 120
