"""Amazon S3, and other storage that speaks its protocol."""

import logging
from contextlib import suppress
from pathlib import Path

from botocore.exceptions import NoCredentialsError
from s3fs import S3FileSystem

from barstress.ingest.remote.address import Address, RemoteError
from barstress.ingest.remote.connection import Entry, Names, Write, local_file
from barstress.ingest.remote.setup import ServerSetup
from barstress.ingest.units import to_ns

# Their records hold keys and signed requests.
for _name in ("s3fs", "botocore", "aiobotocore"):
    logging.getLogger(_name).setLevel(logging.CRITICAL + 1)


def connect(address: Address, setup: ServerSetup, site_folder: Path) -> "S3Connection":
    if address.port is not None:
        raise RemoteError(
            "s3:// is followed by the bucket, not by a host. Set endpoint_url in the key server."
        )
    files = S3FileSystem(
        key=address.user,
        secret=address.password,
        endpoint_url=setup.endpoint_url,
        client_kwargs={"verify": local_file("ca_file", setup.ca_file, site_folder)},
        config_kwargs={
            "connect_timeout": setup.timeout_s,
            "read_timeout": setup.timeout_s,
            "retries": {"total_max_attempts": 1},
        },
        skip_instance_cache=True,
        use_listings_cache=False,
    )
    # The next run tries again.
    files.retries = 2
    return S3Connection(files, address.host)


class S3Connection:
    def __init__(self, files: S3FileSystem, bucket: str) -> None:
        self._files, self._bucket = files, bucket

    def entries(self, folder: Names) -> list[Entry]:
        top = "/".join([self._bucket, *folder])
        try:
            listed = self._files.ls(top, detail=True)
        except NoCredentialsError:
            raise RemoteError(
                "There is no key for S3. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
            ) from None
        except FileNotFoundError:
            # A folder exists only while it holds a file.
            if folder and self._files.exists(self._bucket):
                return []
            raise
        return [
            Entry(name, True)
            if info["type"] == "directory"
            else Entry(name, False, info["size"], to_ns(info["LastModified"]), info.get("ETag", ""))
            for info in listed
            if (name := info["name"][len(top) + 1 :])
        ]

    def refreshed(self, folder: Names, entry: Entry) -> Entry:
        return entry

    def download(self, path: Names, write: Write) -> None:
        # Each block is asked for under the ETag of the first, so versions are never mixed.
        with self._files.open("/".join([self._bucket, *path]), "rb", cache_type="none") as file:
            size = 64 * 1024
            while data := file.read(size):
                write(data)
                size = min(2 * size, 4 * 1024 * 1024)

    def close(self) -> None:
        with suppress(AttributeError):
            self._files.close_session(self._files.loop, self._files._s3creator)
