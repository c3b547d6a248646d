"""Tables and progress for the terminal. Users' text is never read as markup or control codes."""

import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

PLAIN_PROGRESS_EVERY_S = 10.0
WIDEST_TEXT = 100


def plain(text: str) -> str:
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def number(value: float | None, form: str = ".4g") -> str:
    return "-" if value is None else format(value, form)


def print_wrapped(text: str) -> None:
    """An item of a list. In a pipe or a log it stays one line, so that it can be searched."""
    if not sys.stdout.isatty():
        print(f"  {plain(text)}")
        return
    width = min(shutil.get_terminal_size().columns, WIDEST_TEXT)
    wrapper = textwrap.TextWrapper(
        width, "  ", "      ", break_long_words=False, break_on_hyphens=False
    )
    print(wrapper.fill(plain(text)))


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[str | Text]], left: Sequence[int] = (0,)
) -> None:
    """Columns are right-aligned but for those in `left`. No cell is ever cut short."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, header in enumerate(headers):
        table.add_column(
            Text(header), justify="left" if index in left else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else Text(plain(cell)) for cell in row))
    console = Console(width=400, highlight=False)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


@contextmanager
def show_progress() -> Iterator[Callable[[str], None]]:
    """A spinner on a terminal; elsewhere, a line now and then. Both go to standard error."""
    console = Console(stderr=True)
    if console.is_terminal:
        with console.status("Starting") as status:
            yield lambda message: status.update(Text(plain(message)))
        return
    due = time.monotonic() + PLAIN_PROGRESS_EVERY_S

    def now_and_then(message: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + PLAIN_PROGRESS_EVERY_S
            print(plain(message), file=sys.stderr)

    yield now_and_then
