"""What barstress asks of a server: to list a folder and to send a file. It never writes."""

import socket
import ssl
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import NamedTuple, Protocol, cast

from barstress.ingest.remote.address import Address, RemoteError
from barstress.ingest.remote.setup import ServerSetup

Names = tuple[str, ...]
Write = Callable[[bytes], None]

LOGIN_REFUSED = "The server refused the login. Check the user name and the password or key."
NO_ANSWER = "The server did not answer in time. Check the server and the network."
BAD_CERTIFICATE = (
    "The server's certificate is not trusted, has expired or is for another name. Renew it, or "
    "name the certificate to trust with ca_file in the key server."
)
_CAUSES: tuple[tuple[type[BaseException], str], ...] = (
    (ssl.SSLCertVerificationError, BAD_CERTIFICATE),
    (ssl.SSLError, "The secure connection failed. Check the port and the server's TLS settings."),
    (socket.gaierror, "The host was not found. Check its name."),
    (ConnectionRefusedError, "The connection was refused. Check the host and the port."),
    (TimeoutError, NO_ANSWER),
    (FileNotFoundError, "The server has no such folder or file. Check the path in files."),
    (PermissionError, "The server refused access. Check the login and what it may read."),
)


class Entry(NamedTuple):
    """One name in a folder, as the server gives it."""

    name: str
    is_folder: bool
    size: int = 0
    modified_ns: int | None = None
    # Anything else that changes with the content.
    version: str = ""


class Connection(Protocol):
    def entries(self, folder: Names) -> list[Entry]: ...
    def refreshed(self, folder: Names, entry: Entry) -> Entry:
        """With the size and time that the folder's listing did not give."""

    def download(self, path: Names, write: Write) -> None: ...
    def close(self) -> None: ...


def connect(address: Address, setup: ServerSetup, site_folder: Path) -> Connection:
    """Each protocol's module has a function `connect` like this one."""
    try:
        module = import_module(f"barstress.ingest.remote.{address.scheme.replace('ftps', 'ftp')}")
    except ImportError:
        raise RemoteError(
            f"{address.scheme}:// needs the extra for remote files. Install it with "
            '`pip install "barstress[remote]"`.'
        ) from None
    return cast(Connection, module.connect(address, setup, site_folder))


def local_file(key: str, name: str | None, site_folder: Path) -> str | None:
    if name is None:
        return None
    path = site_folder / Path(name).expanduser()
    if not path.is_file():
        raise RemoteError(f"The file that {key} names is not there. Check it in the key server.")
    return str(path)


def explain(error: BaseException) -> str:
    """In our own words only: a library's or a server's may hold the address or the password."""
    chain = [error]
    while (cause := chain[-1].__cause__ or chain[-1].__context__) and cause not in chain:
        chain.append(cause)
    if isinstance(error, RemoteError):
        return str(error)
    for kind, text in _CAUSES:
        if any(isinstance(each, kind) for each in chain):
            return text
    return f"The connection failed ({type(error).__name__}). Check the server and the network."
