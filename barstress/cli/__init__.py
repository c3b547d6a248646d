"""The command line. Each module of `commands` is a command, and imports lazily."""

import argparse
import io
import logging
import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from barstress.cli import commands
from barstress.cli.exit_status import ExitStatus
from barstress.collector import collect_less_often
from barstress.db.errors import DamagedDataError, DatabaseError
from barstress.flows.settings import VERSION
from barstress.models.errors import InputError

EPILOG = """\
Start with `barstress demo`, or `barstress init` for your own structure.
BARSTRESS_HOME (default ./barstress-data) holds the data; BARSTRESS_DATABASE_URL selects PostgreSQL.
Exit status: 0 done, 1 a file was rejected or a source could not be reached, 2 bad usage or site
file, 3 alerts (on request), 4 the database or a step failed, or stored data is damaged."""


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="barstress",
        description="Bar stress and fatigue behind measured cracks.",
        epilog=EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"barstress {VERSION}")
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(commands.__path__):
        module = import_module(f"{commands.__name__}.{found.name}")
        description = module.__doc__ or ""
        command = choices.add_parser(
            found.name, help=description.split("\n")[0], description=description
        )
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    collect_less_often()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Commands print what matters, or set up their own log.
    logging.getLogger("barstress").addHandler(logging.NullHandler())
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    given = build_parser().parse_args(arguments)
    try:
        status = int(given.execute(given) or ExitStatus.DONE)
        sys.stdout.flush()
    except InputError as error:
        print(error, file=sys.stderr)
        return ExitStatus.BAD_INPUT
    except KeyboardInterrupt:
        print("Stopped. What was stored is whole; run again to go on.", file=sys.stderr)
        return ExitStatus.INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return ExitStatus.DONE
    except OSError as error:
        print(f"{error.filename or 'barstress'}: {error.strerror or error}.", file=sys.stderr)
        return ExitStatus.BAD_INPUT if error.filename else ExitStatus.FAILED
    except (DatabaseError, DamagedDataError) as error:
        print(error, file=sys.stderr)
        return ExitStatus.FAILED
    return status
