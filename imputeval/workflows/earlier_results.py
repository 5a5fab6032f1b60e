"""Keeping the results that `rank --out` or `analyse --out` would replace with another table's."""

from collections.abc import Mapping
from itertools import count
from typing import Any

from imputeval.core.errors import InputError
from imputeval.core.notes import Note
from imputeval.experiment.store import EARLIER, Store


def keep_earlier_results(store: Store, manifest: Mapping[str, Any]) -> list[Note]:
    """If the directory has a report on other data than the manifest's, move it to `earlier/N`.

    That becomes a whole run directory. The units stay in this one too, as they may serve again.
    """
    if not store.has_manifest:
        return []
    from imputeval.report.directory import report_files

    with store.locked():
        (held,), (coming,) = store.manifest()["data"], manifest["data"]
        files = report_files(store.directory)
        if not files or held["hashes"] == coming["hashes"]:
            return []
        places = (store.directory / EARLIER / str(number) for number in count(1))
        target = next(place for place in places if not place.exists())
        try:
            store.copy_to(target)
            for file in files:
                moved = target / file.relative_to(store.directory)
                moved.parent.mkdir(exist_ok=True)
                file.rename(moved)
        except OSError as error:
            raise InputError(
                f"Cannot move the results in '{store.directory}' to '{target}': "
                f"{error.strerror or error}. Give --out another directory."
            ) from error
    other = (
        f"{held['label']!r} with other cells, rows or options"
        if held["label"] == coming["label"]
        else f"another table, {held['label']!r}"
    )
    text = f"'{store.directory}' held results for {other}. They were moved to '{target}'."
    return [Note("earlier_results", text, directory=str(target))]
