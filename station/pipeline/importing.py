"""Files into the database, from where they take the same road as a measurement."""

from collections.abc import Iterable
from pathlib import Path

from db.store import Store
from station.formats.importer import load_dataset
from station.formats.options import ImportOptions


def import_files(store: Store, paths: Iterable[str | Path], options: ImportOptions) -> tuple[int, bool]:
    """The run that holds them, and False if it did so already."""
    sources = [Path(path) for path in paths]
    imported = load_dataset(sources, options)
    details = {
        "sources": [str(path.resolve()) for path in sources],
        "understood": list(imported.understood),
        "warnings": list(imported.warnings),
    }
    return store.import_dataset(imported.dataset, details)
