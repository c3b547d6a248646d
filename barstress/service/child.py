"""The service's child processes: python -m barstress.service.child ROLE [ARGUMENT...]."""

import asyncio
import gc
import os
import sys
import threading
from pathlib import Path
from queue import SimpleQueue

from barstress.collector import collect_less_often
from barstress.flows.scheduling.logs import start_log


def main(role: str, *arguments: str) -> int:
    collect_less_often()
    lines: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_follow_parent, args=(_take_stdin(), lines), daemon=True).start()
    if role == "api":
        from barstress.cli import main as command_line

        return command_line(["serve", *arguments])
    start_log()
    if role == "prefect":
        _serve_prefect(int(arguments[0]), temporary=arguments[1] == "temporary")
    elif role == "warm-up":
        from barstress.service.warm_up import warm_up

        gc.disable()
        warm_up(Path(arguments[0]))
    else:
        from barstress.service.worker import work

        work(lines)
    return 0


def _take_stdin() -> int:
    """On Windows, a read that waits on standard input stalls NumPy's import (numpy issue 24290)."""
    descriptor, nothing = os.dup(0), os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    return descriptor


def _follow_parent(descriptor: int, lines: SimpleQueue[bytes]) -> None:
    """The pipe closes however the parent dies, so no orphan keeps a port or a lock."""
    # Unbuffered, since a thread that holds a buffer's lock aborts the interpreter's exit.
    with open(descriptor, "rb", buffering=0) as pipe:
        for line in pipe:
            lines.put(line)
    os._exit(1)


def _serve_prefect(port: int, temporary: bool) -> None:
    # The import makes many objects that all stay, and collecting among them slows it.
    gc.disable()
    import uvicorn
    from prefect.server.api.server import create_app

    from barstress.service.processes import LOOPBACK

    app = create_app(ephemeral=temporary, final=True)
    if temporary:
        asyncio.run(_make_tables())
    gc.freeze()
    gc.enable()
    uvicorn.run(
        app,
        host=LOOPBACK,
        port=port,
        log_config=None,
        access_log=False,
        timeout_graceful_shutdown=2,
    )


async def _make_tables() -> None:
    """For a database that is never upgraded. Prefect's hundred migrations would take 5 s."""
    from prefect.server.database import provide_database_interface

    database = provide_database_interface()
    engine = await database.engine()
    try:
        for table in database.Base.metadata.tables.values():
            # Prefect declares some indexes twice.
            table.indexes = set({index.name: index for index in table.indexes}.values())
        async with engine.begin() as connection:
            await connection.run_sync(database.Base.metadata.create_all)
    except Exception:
        # Prefect does not promise the short way.
        await database.drop_db()
        await database.create_db()
    await engine.dispose()


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
