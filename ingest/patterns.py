"""Matching a pattern of files. Unlike `glob`, this tells which folders could not be listed."""

# Plain strings, since 10,000 Paths are slow.
# ruff: noqa: PTH112, PTH113, PTH118

import errno
import fnmatch
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

_WILDCARD = re.compile(r"[*?[]")


def matches(folder: Path, pattern: str, faults: dict[str, OSError]) -> Iterator[tuple[str, str]]:
    """Label and location of all that matches. Folders that cannot be listed go into `faults`."""
    whole = os.path.join(folder, pattern)
    if os.path.isdir(whole):
        fixed, parts = f"{pattern.rstrip('/')}/", ["*"]
    else:
        is_file = os.path.isfile(whole)
        wildcard = None if is_file else _WILDCARD.search(pattern)
        cut = pattern.rfind("/", 0, wildcard.start() if wildcard else None) + 1
        fixed, rest = pattern[:cut], pattern[cut:]
        if is_file:
            rest = _WILDCARD.sub(r"[\g<0>]", rest)
        parts = [part for part in rest.split("/") if part] or ["*"]
        # Loggers write DATA.CSV, and a file that is skipped is a lost reading.
        stem, dot, ending = parts[-1].rpartition(".")
        if dot and ending.isascii() and ending.isalnum():
            parts[-1] = stem + dot + "".join(f"[{c.lower()}{c.upper()}]" for c in ending)
        elif not (wildcard or dot or is_file):
            # A plain name without an ending is a folder, and it is not there.
            fixed, parts = f"{pattern.rstrip('/')}/", ["*"]
    # Labels are stored, so they keep the form that `glob` gives them.
    fixed = fixed[:1] + re.sub("/+", "/", fixed[1:])
    return _walk(os.path.join(folder, fixed), fixed, parts, faults, frozenset())


def _walk(
    location: str,
    label: str,
    parts: Sequence[str],
    faults: dict[str, OSError],
    links: frozenset[str],
) -> Iterator[tuple[str, str]]:
    part, *rest = parts
    if part in (".", "..") and rest:
        yield from _walk(os.path.join(location, part), f"{label}{part}/", rest, faults, links)
        return
    try:
        with os.scandir(location) as listing:
            entries = {entry.name: entry for entry in listing}
    except OSError as error:
        faults[label] = error
        return
    if part == "**":
        yield from _walk(location, label, rest or ["*"], faults, links)
        rest = list(parts)
    for name in fnmatch.filter(entries, part):
        entry = entries[name]
        if name.startswith(".") and not part.startswith("."):
            continue
        if not rest:
            yield label + name, entry.path
        elif _is_folder(entry, label, faults):
            # A link may lead back to a folder above it.
            target = {os.path.realpath(entry.path)} if entry.is_symlink() else set()
            if not target & links:
                yield from _walk(entry.path, f"{label}{name}/", rest, faults, links | target)


def _is_folder(entry: os.DirEntry[str], label: str, faults: dict[str, OSError]) -> bool:
    try:
        if entry.is_symlink():
            entry.stat()
        return entry.is_dir()
    except OSError as error:
        # A link that leads nowhere may be to a drive that has gone, unless it is named as a file.
        if "." not in entry.name and error.errno != errno.ELOOP:
            faults[f"{label}{entry.name}/"] = error
        return False
