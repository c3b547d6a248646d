"""A pattern of `files` that names a server, and the secrets that it may hold."""

import os
import re
from dataclasses import dataclass, field
from urllib.parse import unquote

from barstress.models.errors import InputError

# The labels of fetched files start with this.
REMOTE = "remote/"
# Stands for a password that was typed into the site file.
HIDDEN = "***"

_SCHEMES = ("ftp", "ftps", "sftp", "s3")
_VARIABLE = re.compile(r"\$\{(\w+)\}")
_URL = re.compile(r"(?s)\s*([A-Za-z][\w+.-]+)://(?:([^/]*)@)?([^/]*)(.*)")
_HOST = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([\w.-]+))(?::([0-9]{1,5}))?")
_WILDCARD = re.compile(r"[*?\[]")
_SHAPE = 'Write it as "sftp://user:${PASSWORD}@host/folder/*.dat"'


class RemoteError(InputError):
    """Why files cannot be fetched, as sentences with the cause and the fix and no secret."""


class MaskedPattern(str):
    """A pattern whose password is hidden, wherever it is shown or stored."""

    typed: str


@dataclass(frozen=True)
class Address:
    """A pattern with its variables filled in. It is never shown or stored."""

    scheme: str
    # The bucket, for S3.
    host: str = field(repr=False)
    port: int | None = field(repr=False)
    user: str | None = field(repr=False)
    password: str | None = field(repr=False)
    # The folders before the first wildcard, and the names to match below them.
    folder: tuple[str, ...] = field(repr=False)
    names: tuple[str, ...] = field(repr=False)


def is_remote(pattern: str) -> bool:
    return bool(_URL.match(pattern) or _VARIABLE.match(pattern))


def checked_patterns(patterns: tuple[str, ...]) -> tuple[str, ...]:
    """The validator of `files`. Its messages never quote a pattern."""
    return tuple(_masked(each) if _URL.match(each) else each for each in patterns)


def has_hidden_password(pattern: str) -> bool:
    return f":{HIDDEN}@" in pattern and not isinstance(pattern, MaskedPattern)


def label_folder(pattern: str) -> str:
    """The label of the folder above the first wildcard. Variables stay as they are written."""
    if found := _URL.match(pattern):
        user = "" if found[1].lower() == "s3" else (found[2] or "").partition(":")[0]
        server, path = f"{user}@{found[3]}" if user else found[3], found[4]
    else:
        server, _, path = pattern.partition("/")
    return REMOTE + "/".join([server, *_split_path(unquote(path))[0]])


def label_pattern(pattern: str) -> str:
    """A pattern in the terms of its files' labels."""
    return f"{label_folder(pattern)}/*" if is_remote(pattern) else pattern


def resolve(pattern: str) -> Address:
    """Variables are filled in part by part, so a password may hold any character."""
    text = pattern.typed if isinstance(pattern, MaskedPattern) else pattern
    if whole := _VARIABLE.match(text):
        text = _value(whole[1]).strip() + text[whole.end() :]
    try:
        scheme, login, server, path = _parts(text)
    except ValueError as error:
        raise RemoteError(f"With its variables filled in, {error}.") from None
    user, colon, password = login.partition(":")
    user, password = _filled(user), _filled(password)
    if not colon:
        user, _, password = user.partition(":")
    host = _HOST.fullmatch(_filled(server).strip())
    if host is None or int(host[3] or 1) not in range(1, 65536):
        raise RemoteError(f"The host or the port is not valid. {_SHAPE}.")
    port = int(host[3]) if host[3] else None
    folder, names = _split_path(_filled(path).strip())
    return Address(scheme, host[1] or host[2], port, user or None, password or None, folder, names)


def _parts(text: str) -> tuple[str, str, str, str]:
    """The scheme, the login, the host with its port, and the path."""
    found = _URL.match(text)
    if found is None or found[1].lower() not in _SCHEMES:
        raise ValueError("a server's address must start with ftp://, ftps://, sftp:// or s3://")
    scheme, login, server, path = found[1].lower(), found[2] or "", found[3], found[4]
    # A slash in a password would make a host of its first half.
    if "@" in path and (login or ":" in server):
        raise ValueError(
            "it is not clear where the password ends. Put it in an environment variable and write "
            "${NAME} in its place, and write an @ in the path as %40"
        )
    if not _HOST.fullmatch(_VARIABLE.sub("1", server)):
        raise ValueError(f"the host or the port is not valid. {_SHAPE}")
    if re.search(r"[?&][\w-]+=", path):
        raise ValueError('an address takes no options after "?". Put them in the key server')
    if ".." in unquote(path).split("/"):
        raise ValueError('a path on a server cannot hold "..". Write it from the top folder')
    return scheme, login, server, path


def _masked(pattern: str) -> str:
    scheme, login, server, path = _parts(pattern)
    user, _, password = login.partition(":")
    if password in ("", HIDDEN) or _VARIABLE.fullmatch(password):
        return pattern
    masked = MaskedPattern(f"{scheme}://{user}:{HIDDEN}@{server}{path}")
    masked.typed = pattern
    return masked


def _split_path(path: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    names = [name for name in path.split("/") if name not in ("", ".")]
    if not names or path.endswith("/") or names[-1] == "**":
        names.append("*")
    fixed = next((i for i, name in enumerate(names) if _WILDCARD.search(name)), len(names) - 1)
    return tuple(names[:fixed]), tuple(names[fixed:])


def _filled(text: str) -> str:
    pieces = _VARIABLE.split(text)
    return "".join(_value(piece) if i % 2 else unquote(piece) for i, piece in enumerate(pieces))


def _value(name: str) -> str:
    if not (value := os.environ.get(name, "").strip("\r\n")):
        raise RemoteError(
            f"The environment variable {name} is not set. Set it where barstress runs."
        )
    return value
