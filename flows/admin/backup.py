"""An installation's database and uploads in one ZIP archive, and back."""

import os
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path, PurePath
from typing import IO, Literal
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from pydantic import BaseModel

from barstress.db import backup, structures
from barstress.db.errors import DamagedDataError
from barstress.db.schema import revisions
from barstress.flows.admin.verify import verify
from barstress.flows.settings import VERSION, Settings
from barstress.flows.store.upload_notes import incoming_folder
from barstress.flows.whole_files import PartialFile, writing_whole
from barstress.flows.workspace import Progress, Workspace, quiet
from barstress.models.errors import InputError

FORMAT = 1
MANIFEST = "barstress-backup.json"
BLOCK_BYTES = 1024 * 1024
# What zipfile and Pydantic raise, depending on which bytes are wrong.
_DAMAGE = (BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError, OSError)


class _Heading(BaseModel):
    """The part of the manifest that no later format may change."""

    application: Literal["barstress"]
    format: int
    version: str


class Manifest(_Heading):
    revision: str
    created_time: datetime
    structures: list[str]
    tables: dict[str, backup.Dumped]
    # By path in the archive, when each was modified: a run reads files in that order.
    uploads: dict[str, int]

    @property
    def contents(self) -> str:
        return (
            f"Structures: {', '.join(self.structures) or 'none'}. Uploads: {len(self.uploads):,}."
        )


def write_backup(workspace: Workspace, path: Path, progress: Progress = quiet) -> Manifest:
    """Blocks no writer. An earlier backup at `path` stays until the new one is whole."""
    if path.exists() and not _is_backup(path):
        raise InputError(f"{path} exists and is no backup. Name a new file, such as backup.zip.")
    with workspace.database.reading() as session:
        if not backup.has_data(session):
            raise InputError(
                "The database is empty, so no backup was written. Set BARSTRESS_HOME and "
                "BARSTRESS_DATABASE_URL as they are for the service."
            )
    if damaged := verify(workspace, progress=progress).damaged:
        raise DamagedDataError(
            f"No backup was written, because stored data is damaged: {damaged[0].what}. Keep "
            "your earlier backups, and run `barstress verify --repair`."
        )
    with _private_file(path) as file, ZipFile(file, "w", compresslevel=1) as archive:

        def member(name: str, compress: bool = True) -> IO[bytes]:
            progress(f"Saving {name}")
            archive.compression = ZIP_DEFLATED if compress else ZIP_STORED
            return archive.open(name, "w", force_zip64=True)

        with workspace.database.reading() as session:
            created = datetime.now(UTC)
            names = [structure.id for structure in structures.all_structures(session)]
            tables = backup.dump(
                session, lambda name: member(f"tables/{name}", name not in backup.BINARY_TABLES)
            )
        # Uploads never change, so those listed now include all that the snapshot knows.
        uploads = {}
        for upload in _uploads(workspace):
            name = upload.relative_to(workspace.settings.home).as_posix()
            with upload.open("rb") as source, member(name) as stream:
                shutil.copyfileobj(source, stream, BLOCK_BYTES)
                uploads[name] = os.fstat(source.fileno()).st_mtime_ns
        manifest = Manifest(
            application="barstress",
            format=FORMAT,
            version=VERSION,
            revision=revisions()[-1],
            created_time=created,
            structures=names,
            tables=tables,
            uploads=uploads,
        )
        with member(MANIFEST) as stream:
            stream.write(manifest.model_dump_json(indent=1).encode())
    return manifest


def restore_backup(settings: Settings, path: Path, progress: Progress = quiet) -> Manifest:
    """All or nothing. The whole archive is checked before the database is opened."""
    with path.open("rb") as file:
        try:
            archive = ZipFile(file)
            manifest = _checked(archive, path, progress)
        except InputError:
            raise
        except _DAMAGE:
            raise InputError(
                f"{path} is damaged, or is not from `barstress backup`. Nothing was changed. "
                "Copy it again, or use another backup."
            ) from None

        def table(name: str) -> IO[bytes]:
            progress(f"Restoring {name}")
            return archive.open(f"tables/{name}")

        with (
            Workspace.open(settings, for_restore=True) as workspace,
            _removed_on_failure() as added,
            backup.loading(workspace.database, manifest.revision, manifest.tables, table),
        ):
            # Before the commit: a killed restore leaves an empty database, and can be redone.
            for name, modified_ns in manifest.uploads.items():
                progress(f"Restoring {name}")
                target = settings.home / name
                added += [] if target.exists() else [target]
                target.parent.mkdir(parents=True, exist_ok=True)
                with (
                    archive.open(name) as stream,
                    writing_whole(target, 0o666, modified_ns) as copy,
                ):
                    shutil.copyfileobj(stream, copy, BLOCK_BYTES)
    return manifest


def _checked(archive: ZipFile, path: Path, progress: Progress) -> Manifest:
    text = archive.read(MANIFEST)
    heading = _Heading.model_validate_json(text)
    manifest = Manifest.model_validate_json(text) if heading.format == FORMAT else None
    if manifest is None or manifest.revision not in revisions():
        raise InputError(
            f"{path} was written by barstress {heading.version[:20]}, in a form that this one "
            f"({VERSION}) does not know. Upgrade barstress. Nothing was changed."
        )
    for name in manifest.uploads:
        first, *others = PurePath(name).parts
        if first != "uploads" or not others or any(p == ".." or PurePath(p).drive for p in others):
            raise BadZipFile
    for name in (*(f"tables/{table}" for table in manifest.tables), *manifest.uploads):
        progress(f"Checking {name}")
        # Reading a member to its end compares its checksum.
        with archive.open(name) as stream:
            while stream.read(BLOCK_BYTES):
                pass
    return manifest


def _is_backup(path: Path) -> bool:
    with suppress(*_DAMAGE):
        if path.is_file():
            with ZipFile(path) as archive:
                return MANIFEST in archive.namelist()
    return False


def _uploads(workspace: Workspace) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        """A folder that cannot be listed must not drop out of the backup unnoticed."""
        if not isinstance(error, FileNotFoundError):
            raise error

    uploads = workspace.settings.home / "uploads"
    for folder, _, names in os.walk(uploads, onerror=refuse, followlinks=True):
        # What lies there is still on its way in.
        if Path(folder) != incoming_folder(workspace):
            yield from (Path(folder, name) for name in sorted(names) if not name.endswith(".part"))


@contextmanager
def _private_file(path: Path) -> Iterator[IO[bytes]]:
    try:
        partial = PartialFile(path.parent, 0o600)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Name a folder that you can write.") from None
    try:
        yield partial.file
        partial.keep(path)
    finally:
        partial.discard()


@contextmanager
def _removed_on_failure() -> Iterator[list[Path]]:
    added: list[Path] = []
    try:
        yield added
    except BaseException:
        for path in added:
            with suppress(OSError):
                path.unlink()
        raise
