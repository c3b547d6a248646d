"""FTP, and FTP over TLS with the server's certificate checked.

This uses ftplib itself: fsspec's wrapper of it accepts any certificate, and lists the files of a
Windows server as none.
"""

import ftplib
import re
import socket
import ssl
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from barstress.ingest.remote.address import Address, RemoteError
from barstress.ingest.remote.connection import LOGIN_REFUSED, Entry, Names, Write, local_file
from barstress.ingest.remote.setup import ServerSetup
from barstress.ingest.units import to_ns

# On this port TLS starts at once, and on all others after the command AUTH TLS.
IMPLICIT_TLS_PORT = 990
_NOT_IMPLEMENTED = ("500", "501", "502", "504")


class _SecureFtp(ftplib.FTP_TLS):
    def getresp(self) -> str:
        if self.port == IMPLICIT_TLS_PORT and not isinstance(self.sock, ssl.SSLSocket):
            assert self.sock is not None
            self.sock = self.context.wrap_socket(self.sock, server_hostname=self.host)
            self.file = self.sock.makefile("r", encoding=self.encoding)
        return super().getresp()

    def ntransfercmd(self, cmd: str, rest: Any = None) -> tuple[socket.socket, int | None]:
        """Many servers send data only within the TLS session of the login."""
        data, size = ftplib.FTP.ntransfercmd(self, cmd, rest)
        assert isinstance(self.sock, ssl.SSLSocket)
        session = self.sock.session
        return self.context.wrap_socket(data, server_hostname=self.host, session=session), size


def connect(address: Address, setup: ServerSetup, site_folder: Path) -> "FtpConnection":
    # Latin-1 lets every byte of a name through, whatever the server's encoding.
    client = ftplib.FTP(timeout=setup.timeout_s, encoding="latin-1")
    if address.scheme == "ftps":
        ca_file = local_file("ca_file", setup.ca_file, site_folder)
        context = ssl.create_default_context(cafile=ca_file)
        client = _SecureFtp(context=context, timeout=setup.timeout_s, encoding="latin-1")
    try:
        client.connect(address.host, address.port or ftplib.FTP_PORT)
        _log_in(client, address)
    except BaseException:
        client.close()
        raise
    return FtpConnection(client)


def _log_in(client: ftplib.FTP, address: Address) -> None:
    if isinstance(client, _SecureFtp) and not isinstance(client.sock, ssl.SSLSocket):
        try:
            client.auth()
        except ftplib.error_perm:
            raise RemoteError("The server offers no TLS. Turn it on there.") from None
    try:
        client.login(_sent(address.user or ""), _sent(address.password or ""))
    except ftplib.error_perm:
        raise RemoteError(LOGIN_REFUSED) from None
    if isinstance(client, _SecureFtp):
        client.prot_p()
    with suppress(ftplib.error_perm):
        client.sendcmd("OPTS UTF8 ON")


class FtpConnection:
    def __init__(self, client: ftplib.FTP) -> None:
        self._client = client

    def entries(self, folder: Names) -> list[Entry]:
        try:
            # Some servers list a folder that does not exist as an empty one.
            self._client.cwd(_path(folder))
        except ftplib.error_perm:
            raise FileNotFoundError from None
        try:
            listed = list(self._client.mlsd())
        except ftplib.error_perm as error:
            if not str(error).startswith(_NOT_IMPLEMENTED):
                raise PermissionError from None
            return self._plain_listing()
        return [
            Entry(_received(name), kind == "dir", int(facts.get("size", 0)), _time_ns(facts, kind))
            for name, facts in listed
            if (kind := facts.get("type", "").lower()) not in ("cdir", "pdir")
        ]

    def _plain_listing(self) -> list[Entry]:
        """Of a server without MLSD. Only the names are taken, since times are to the minute."""
        lines: list[str] = []
        self._client.retrlines("LIST", lines.append)
        found = []
        for line in lines:
            if dos := re.match(r"[\d-]+ +[\d:]+(?:[AP]M)? +(<DIR>|\d+) +(.+)", line):
                found.append(Entry(_received(dos[2]), dos[1] == "<DIR>", version=line))
            elif unix := re.match(r"([-dl])\S{9,} .*?\d +\S{3,5} +\d\d? +[\d:]{4,5} +(.+)", line):
                name = unix[2].partition(" -> ")[0] if unix[1] == "l" else unix[2]
                found.append(Entry(_received(name), unix[1] == "d", version=line))
            elif line.strip() and not line.startswith("total"):
                raise RemoteError(
                    "The server lists its files in an unknown way. Turn on MLSD there."
                )
        return found

    def refreshed(self, folder: Names, entry: Entry) -> Entry:
        if entry.modified_ns is not None:
            return entry
        path = _path((*folder, entry.name))
        self._client.voidcmd("TYPE I")
        with suppress(ftplib.error_perm):
            entry = entry._replace(size=self._client.size(path) or 0)
        with suppress(ftplib.error_perm):
            modified = {"modify": self._client.voidcmd(f"MDTM {path}")[4:]}
            if (modified_ns := _time_ns(modified, "file")) is not None:
                entry = entry._replace(modified_ns=modified_ns, version="")
        return entry

    def download(self, path: Names, write: Write) -> None:
        try:
            self._client.retrbinary(f"RETR {_path(path)}", write, 65536)
        except ftplib.error_perm:
            raise PermissionError from None

    def close(self) -> None:
        if self._client.sock is not None:
            # Wakes a thread that still waits for an answer.
            with suppress(OSError):
                self._client.sock.shutdown(socket.SHUT_RDWR)
        self._client.close()


def _time_ns(facts: dict[str, str], kind: str) -> int | None:
    """None for a link, whose own time says nothing about its file."""
    with suppress(ValueError):
        whole, _, fraction = facts.get("modify", "").strip().partition(".")
        moment = datetime.strptime(whole, "%Y%m%d%H%M%S").replace(tzinfo=UTC)
        if kind == "file":
            return to_ns(moment) + int(fraction[:9].ljust(9, "0"))
    return None


def _path(names: Names) -> str:
    return _sent("/" + "/".join(names))


def _sent(text: str) -> str:
    return text.encode(errors="surrogateescape").decode("latin-1")


def _received(text: str) -> str:
    return text.encode("latin-1").decode(errors="surrogateescape")
