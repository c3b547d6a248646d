"""Serve the API and the page on what has been stored.

Until `barstress keys add` has made a key, only this machine is answered.
"""

from argparse import ArgumentParser, Namespace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="default: 127.0.0.1; others need a key")
    parser.add_argument("--port", type=int, default=8000, help="default: 8000; 0 takes a free one")


def execute(given: Namespace) -> None:
    from barstress.api.server import serve
    from barstress.flows.scheduling.logs import start_log
    from barstress.flows.settings import Settings
    from barstress.flows.workspace import Workspace
    from barstress.service.prefect_server import prepare_client

    start_log()
    with Workspace.open(Settings.from_environment()) as workspace:
        # /health imports Prefect to read a cron.
        prepare_client(workspace.settings.home)
        serve(workspace, given.host, given.port)
