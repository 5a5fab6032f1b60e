"""The run directory. docs/reference/run-directory.md describes its format.

Every file is written atomically, as JSON or as a plain array, by the one process that holds the
lock. Readers need no lock.
"""

import io
import json
import os
import shutil
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from imputeval.core.errors import InputError, quoted
from imputeval.core.protocols import Array
from imputeval.experiment.migrations import migrated
from imputeval.experiment.run_kind import RunKind
from imputeval.files.atomic import PARTIAL_PREFIX, require_writable, write_text

FORMAT_VERSION = 3
# A unit's record has each score and task under its fingerprint, and the imputing under this key.
IMPUTATION = "imputation"
# The subdirectories in which `analyse` keeps its ranking and its rehearsal.
RANKING, REHEARSAL = "ranking", "rehearsal"
# The subdirectory that keeps the results of other tables, which a run would have replaced.
EARLIER = "earlier"
_CHECKSUM = "fills_crc32"
_MANIFEST = "manifest.json"
_LOCK = ".lock"


class Store:
    """A `temporary` store gets no report, so it keeps fills only if a score or task reads them."""

    def __init__(self, directory: Path, *, temporary: bool = False) -> None:
        self.directory, self.temporary = directory, temporary

    @property
    def has_manifest(self) -> bool:
        return (self.directory / _MANIFEST).exists()

    def manifest(self) -> dict[str, Any]:
        try:
            manifest = json.loads((self.directory / _MANIFEST).read_bytes())
            version, _, _ = manifest["format_version"], manifest["config"], manifest["data"]
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"'{self.directory}' is no run directory: it has no readable {_MANIFEST} of "
                "imputeval's. Give a directory that was written with --out."
            ) from None
        if version not in range(1, FORMAT_VERSION + 1):
            raise InputError(
                f"'{self.directory}' has format {version}, and this imputeval reads formats up to "
                f"{FORMAT_VERSION}. Upgrade imputeval."
            )
        return migrated(manifest)

    def require_usable(self, kind: RunKind) -> None:
        """Refuse a directory that holds anything but an earlier run that this one can resume."""
        with suppress(OSError):  # the next check names the cause
            if self.directory.is_file():
                raise InputError(
                    f"'{self.directory}' is a file. Give --out a new or empty directory."
                )
        require_writable(self.directory / _MANIFEST)
        ignored = (_LOCK, PARTIAL_PREFIX, ".DS_Store")
        names = sorted(p.name for p in self.directory.glob("*") if not p.name.startswith(ignored))
        if kind is RunKind.ANALYSE:  # its ranking and rehearsal are written before its manifest
            own = [n for n in (RANKING, REHEARSAL) if Store(self.directory / n).has_manifest]
            names = [name for name in names if name not in own]
        if names and _MANIFEST not in names:
            raise InputError(
                f"'{self.directory}' holds other files ({quoted(names, 3)}). "
                "Give --out a new or empty directory."
            )
        held = self.manifest()["kind"] if names else kind
        # A benchmark is a study, and saves a file with which `run` can resume it.
        if held != kind and {held, kind} != {RunKind.STUDY, RunKind.BENCHMARK}:
            raise InputError(
                f"'{self.directory}' holds the results of `{held}`. Give --out another directory."
            )

    @contextmanager
    def writing(self, manifest: Mapping[str, Any]) -> Iterator[None]:
        """Hold the directory for one run."""
        self.require_usable(RunKind(manifest["kind"]))
        with self.locked():
            for leftover in self.directory.glob(f"units/*/{PARTIAL_PREFIX}*"):
                leftover.unlink()
            self.describe(manifest)
            yield

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs out. The system frees the lock even after a kill."""
        from filelock import FileLock, Timeout

        lock = FileLock(self.directory / _LOCK, timeout=0)
        try:
            self.directory.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise InputError(
                f"Another run is using '{self.directory}'. "
                "Wait for it, or give --out another directory."
            ) from None
        except OSError as error:
            raise InputError(
                f"Cannot write to '{self.directory}': {error.strerror}. Choose another place."
            ) from None
        try:
            yield
        finally:
            lock.release()

    def copy_to(self, target: Path) -> None:
        """Make `target` a run directory with this one's manifest and units."""
        target.mkdir(parents=True)
        shutil.copy2(self.directory / _MANIFEST, target)
        for name in ("units", RANKING, REHEARSAL):
            if (self.directory / name).is_dir():
                shutil.copytree(self.directory / name, target / name, copy_function=_link_or_copy)

    def describe(self, manifest: Mapping[str, Any]) -> None:
        write_text(self.directory / _MANIFEST, json.dumps(manifest, indent=1) + "\n")

    def record(self, key: str) -> dict[str, Any]:
        """A unit's results by component fingerprint. A damaged record counts as none."""
        try:
            return dict(json.loads(self._path(key, "json").read_bytes()))
        except (FileNotFoundError, ValueError, TypeError):
            return {}

    def fills(self, key: str) -> Array | None:
        """The imputed values, column by column from the top."""
        try:
            content = self._path(key, "npy").read_bytes()
            if self.record(key).get(_CHECKSUM) not in (None, zlib.crc32(content)):
                return None
            return np.asarray(np.load(io.BytesIO(content), allow_pickle=False))
        except (FileNotFoundError, ValueError, EOFError):
            return None

    def save(self, key: str, results: Mapping[str, Any], fills: Array | None) -> None:
        record = {**self.record(key), **results}
        if fills is not None:
            np.save(content := io.BytesIO(), fills, allow_pickle=False)
            record[_CHECKSUM] = zlib.crc32(content.getvalue())
            _write_unflushed(self._path(key, "npy"), content.getvalue())
        _write_unflushed(self._path(key, "json"), (json.dumps(record) + "\n").encode())

    def _path(self, key: str, ending: str) -> Path:
        return self.directory / "units" / key[:2] / f"{key}.{ending}"


def _link_or_copy(source: str, target: str) -> None:
    """A hard link takes no room, and is safe as files here are replaced and never edited."""
    if Path(source).name == _LOCK:
        return
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


def _write_unflushed(path: Path, content: bytes) -> None:
    """Write atomically, but without a flush to the disk, which takes longer than a small unit.

    A file that a power cut has damaged is noticed when it is read, and its unit is run again.
    """
    partial = path.with_name(PARTIAL_PREFIX + path.name)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write '{path}': {error.strerror or error}. Make room, and run it again."
        ) from error
