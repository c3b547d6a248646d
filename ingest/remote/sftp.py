"""SFTP, to a server whose host key is known."""

import base64
import hashlib
import logging
import socket
from contextlib import suppress
from pathlib import Path
from typing import Any

import paramiko
from fsspec.implementations.sftp import SFTPFileSystem

from barstress.ingest.remote.address import Address, RemoteError
from barstress.ingest.remote.connection import LOGIN_REFUSED, Entry, Names, Write, local_file
from barstress.ingest.remote.setup import ServerSetup
from barstress.ingest.units import to_ns

_KNOWN_HOSTS = ("/etc/ssh/ssh_known_hosts", "~/.ssh/known_hosts")

# Their records hold names and paths from variables, and a traceback for each lost connection.
for _name in ("paramiko", "fsspec.sftp"):
    logging.getLogger(_name).setLevel(logging.CRITICAL + 1)


class _StatedKeyOnly(paramiko.MissingHostKeyPolicy):  # type: ignore[misc]
    def __init__(self, stated: str | None) -> None:
        self._stated = stated

    def missing_host_key(self, client: Any, hostname: str, key: Any) -> None:
        if self._stated is None:
            raise RemoteError(
                f"The server's host key, {_fingerprint(key)}, is not known. Have its owner confirm "
                "it, then set it as host_key in the key server, or add it to ~/.ssh/known_hosts."
            )
        if _fingerprint(key) != self._stated:
            raise _changed(key)


class _Files(SFTPFileSystem):  # type: ignore[misc]
    """fsspec's own connection reads no known hosts, so one that is checked is handed in."""

    cachable = False

    def __init__(self, channel: Any) -> None:
        self.ftp = channel
        super().__init__("")

    def _connect(self) -> None:
        pass

    @classmethod
    def _strip_protocol(cls, path: str) -> str:
        # Paths are no URLs here: "#" and "?" belong to the name.
        return path


def connect(address: Address, setup: ServerSetup, site_folder: Path) -> "SftpConnection":
    key_file = local_file("key_file", setup.key_file, site_folder)
    client, port = paramiko.SSHClient(), address.port or 22
    client.set_missing_host_key_policy(_StatedKeyOnly(setup.host_key))
    for name in _KNOWN_HOSTS if setup.host_key is None else ():
        _load_known_hosts(client, Path(name).expanduser())
    timeouts = ("timeout", "banner_timeout", "auth_timeout", "channel_timeout")
    line = socket.create_connection((address.host, port), setup.timeout_s)
    try:
        try:
            client.connect(
                address.host,
                port,
                address.user,
                address.password,
                key_filename=key_file,
                look_for_keys=key_file is None and address.password is None,
                allow_agent=False,
                sock=line,
                **dict.fromkeys(timeouts, setup.timeout_s),
            )
        except paramiko.BadHostKeyException as error:
            raise _changed(error.key) from None
        except paramiko.SSHException as error:
            transport = client.get_transport()
            is_up = transport is not None and transport.is_active() and transport.initial_kex_done
            if is_up or isinstance(error, paramiko.AuthenticationException):
                raise RemoteError(LOGIN_REFUSED) from None
            raise RemoteError(
                "The server did not answer in time, or not as an SFTP server. Check the port."
            ) from None
        channel = client.open_sftp()
        channel.get_channel().settimeout(setup.timeout_s)
    except BaseException:
        client.close()
        line.close()
        raise
    return SftpConnection(client, _Files(channel))


def _load_known_hosts(client: Any, path: Path) -> None:
    """Line by line, since paramiko gives up a whole file at a line that it does not know."""
    with suppress(OSError):
        lines = path.read_text(errors="replace").splitlines()
        revoked = {line.split()[3] for line in lines if _is_revocation(line)}
        for line in lines:
            if line.startswith(("#", "@")) or revoked & set(line.split()):
                continue
            with suppress(paramiko.hostkeys.InvalidHostKey, paramiko.SSHException, ValueError):
                if entry := paramiko.hostkeys.HostKeyEntry.from_line(line.strip()):
                    for host in entry.hostnames:
                        client.get_host_keys().add(host, entry.key.get_name(), entry.key)


def _is_revocation(line: str) -> bool:
    return line.startswith("@revoked") and len(line.split()) > 3


def _fingerprint(key: Any) -> str:
    return "SHA256:" + base64.b64encode(hashlib.sha256(key.asbytes()).digest()).decode().rstrip("=")


def _changed(key: Any) -> RemoteError:
    return RemoteError(
        f"The server's host key has changed to {_fingerprint(key)}, so another machine may be "
        "answering. Have its owner confirm the key before you change host_key or known_hosts."
    )


class SftpConnection:
    def __init__(self, client: Any, files: _Files) -> None:
        self._client, self._files = client, files

    def entries(self, folder: Names) -> list[Entry]:
        top = self._path(folder)
        found = []
        for info in self._files.ls(top, detail=True):
            name = info["name"][len(top.rstrip("/")) + 1 :]
            if info["type"] == "link":
                try:
                    info = self._files.info(info["name"])
                except (FileNotFoundError, PermissionError):
                    continue
            found.append(
                Entry(name, info["type"] == "directory", info["size"], to_ns(info["mtime"]))
            )
        return found

    def refreshed(self, folder: Names, entry: Entry) -> Entry:
        return entry

    def download(self, path: Names, write: Write) -> None:
        with self._files.open(self._path(path), "rb") as file:
            file.prefetch(max_concurrent_requests=64)
            while data := file.read(32768):
                write(data)

    def close(self) -> None:
        self._client.close()

    def _path(self, names: Names) -> str:
        if names[:1] == ("~",):
            return "/".join([self._files.ftp.normalize(".").rstrip("/"), *names[1:]]) or "/"
        return "/" + "/".join(names)
