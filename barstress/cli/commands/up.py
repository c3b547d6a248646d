"""Run the service: the API, a Prefect server, and a schedule for each structure.

Ctrl-C or SIGTERM stops it. With PREFECT_API_URL set, that server is used instead.
"""

import os
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "sites",
        type=Path,
        nargs="+",
        metavar="SITE",
        help="a site file, or a folder with NAME.toml or NAME/site.toml for each structure",
    )
    parser.add_argument("--host", default="127.0.0.1", help="of the API (default %(default)s)")
    parser.add_argument("--port", type=_port, default=8000, help="of the API (default %(default)s)")
    parser.add_argument(
        "--prefect-port",
        type=_port,
        default=4200,
        metavar="PORT",
        help="of the Prefect server, which is always on 127.0.0.1 (default %(default)s)",
    )
    parser.add_argument("--no-api", action="store_true", help="leave the API to `barstress serve`")
    parser.add_argument(
        "--dask-address",
        metavar="ADDRESS",
        help="of a Dask scheduler whose workers do the work (default BARSTRESS_DASK_ADDRESS)",
    )


def execute(given: Namespace) -> None:
    from barstress.service.supervisor import Plan, run_service

    plan = Plan(
        site_paths=given.sites,
        host=given.host,
        port=None if given.no_api else given.port,
        prefect_port=given.prefect_port,
        dask_address=given.dask_address or os.environ.get("BARSTRESS_DASK_ADDRESS") or None,
    )
    run_service(plan)


def _port(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 65536:
        raise ArgumentTypeError("give a port from 1 to 65535")
    return int(text)
