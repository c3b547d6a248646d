"""The table of formats, and the one way into every reader."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from typing import Protocol, cast

from barstress.ingest.formats.unread import refuse_if_known
from barstress.ingest.readings import Block, FileRejectedError, Kind, OpenedFile, Report, Request
from barstress.ingest.tables.names import is_housekeeping
from barstress.ingest.text import is_text, read_head


class Reader(Protocol):
    """A module of `ingest.formats`."""

    def sniff(self, head: bytes, request: Request) -> bool: ...
    def read(self, request: Request) -> OpenedFile: ...


@dataclass(frozen=True)
class Format:
    module: str
    description: str
    kinds: tuple[Kind, ...]
    # Told by its shape, not by a signature, so a source's kind may overrule it.
    by_shape: bool = False

    @cached_property
    def reader(self) -> Reader:
        return cast(Reader, import_module(f"barstress.ingest.formats.{self.module}"))


_TABLE: tuple[Kind, ...] = ("crack-width", "inspection")
_FIELD = Format("dic_field", "a DIC field", ("dic-field",), by_shape=True)
_PLAIN = Format("delimited", "plain text", _TABLE, by_shape=True)

# The first that recognises a file reads it.
FORMATS = (
    Format("parquet", "a Parquet table", _TABLE),
    Format("strain_workbook", "a workbook of fibre strain", ("fibre",)),
    Format("xlsx", "a workbook", _TABLE),
    Format("tdms", "a TDMS file", _TABLE),
    Format("tob1", "a Campbell TOB1 table", _TABLE),
    Format("catman_binary", "a catman file", _TABLE),
    Format("imc", "an imc file", _TABLE),
    Format("acdm", "an ACDM result", _TABLE),
    Format("toa5", "a Campbell TOA5 table", _TABLE),
    Format("catman", "a catman export", _TABLE),
    Format("lvm", "a LabVIEW measurement file", _TABLE),
    Format("odisi", "an ODiSI fibre export", ("fibre",)),
    Format("single_scan", "a fibre scan", ("fibre",)),
    Format("vic_extensometer", "a VIC extensometer export", _TABLE),
    Format("dice_tracking", "a DICe tracking file", _TABLE),
    _FIELD,
    Format("strain_matrix", "a matrix of fibre strain", ("fibre",), by_shape=True),
    _PLAIN,
)
# The lines above a run of rows that start with a number. Every signature lies among them.
_ABOVE_ROWS = re.compile(rb'(?:(?!"?-?\d)[^\n\0]*\n)+(?=(?:"?-?\d[^\n]*\n){5})')
_plain_headers: set[tuple[bytes, str | None]] = set()


def open_file(request: Request) -> OpenedFile:
    """Tell a file's format from its content and open it.

    Whatever is wrong with the content ends in `FileRejectedError`, here or among the blocks.
    """
    with _rejecting():
        head = read_head(request)
        found = _choose(head, request)
        try:
            reading = found.reader.read(request)
        except FileRejectedError as error:
            # A field is a table too, but one without times.
            if error.key == "time_column" and _FIELD.reader.sniff(head, request):
                raise _wrong_kind(_FIELD, request.options.kind) from None
            raise
    report = reading.report
    report.kind = report.kind or found.kinds[0]
    if found.kinds != _TABLE:
        return replace(reading, blocks=_guarded(reading.blocks))
    return replace(reading, blocks=_guarded(_naming_units(reading.blocks, request, report)))


def _choose(head: bytes, request: Request) -> Format:
    if not head:
        raise FileRejectedError("the file is empty. Export it again, or remove it.")
    kind, text = request.options.kind, is_text(head, request)
    # A logger writes many files under one header. Asking each reader costs more than reading one.
    above = _ABOVE_ROWS.match(head[:4096]) if text and kind in _TABLE else None
    if above and (above[0], request.options.encoding) in _plain_headers:
        return _PLAIN
    refuse_if_known(head, "" if text else request.path.suffix)
    # Shapes of other kinds come last, and only to say what the file seems to be.
    formats = sorted(FORMATS, key=lambda f: f.by_shape and kind is not None and kind not in f.kinds)
    found = next(
        (f for f in formats if (text or not f.by_shape) and f.reader.sniff(head, request)), None
    )
    if found is None:
        raise FileRejectedError(f"the format is not known. Export the data as {_expected(kind)}.")
    if kind is not None and kind not in found.kinds:
        raise _wrong_kind(found, kind)
    if above and found is _PLAIN and len(_plain_headers) < 1000:
        _plain_headers.add((above[0], request.options.encoding))
    return found


def _expected(kind: Kind | None) -> str:
    if kind == "fibre":
        return "an ODiSI or OBR export, or a table with a row per scan and positions as its header"
    if kind == "dic-field":
        return (
            "a table with a row per point, with columns X, Y, U and V or those that columns names"
        )
    return "a table with a header and a time column, such as CSV or xlsx"


def _wrong_kind(found: Format, kind: Kind | None) -> FileRejectedError:
    return FileRejectedError(
        f'this is {found.description}, but a source of kind "{kind}" takes {_expected(kind)}. '
        f'Export it so, or move it to a source of kind "{found.kinds[0]}".',
        key="kind",
    )


def _naming_units(blocks: Iterator[Block], request: Request, report: Report) -> Iterator[Block]:
    yield from blocks
    bare = [
        name[:40] for name, unit in report.channels.items() if not (unit or is_housekeeping(name))
    ]
    if bare and request.options.unit is None:
        names = ", ".join(bare[:5]) + (" and others" if len(bare) > 5 else "")
        report.assume(f"No unit is stated for {names}. Widths without one are taken as mm (unit).")


def _guarded(blocks: Iterator[Block]) -> Iterator[Block]:
    with _rejecting():
        yield from blocks


@contextmanager
def _rejecting() -> Iterator[None]:
    """Libraries raise all sorts of errors on a damaged file; callers get one."""
    try:
        yield
    except (FileRejectedError, ImportError):
        raise
    except BaseException as error:
        # A panic in a library written in Rust is no Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        if isinstance(error, OSError) and error.filename is not None:
            problem = f"the file cannot be opened ({error.strerror}). Check its permissions."
        else:
            cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
            problem = f"the file is damaged or incomplete ({cause}). Export or copy it again."
        raise FileRejectedError(problem) from error
