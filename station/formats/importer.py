"""From the files and folders that a user names to one dataset."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from models.data import Dataset
from station.formats.options import ImportOptions


@dataclass(frozen=True)
class Imported:
    dataset: Dataset
    understood: tuple[str, ...]  # what was read, and how
    warnings: tuple[str, ...]
    files: tuple[Path, ...]  # those whose data are in the dataset


def load_dataset(paths: Sequence[Path], options: ImportOptions) -> Imported:
    raise NotImplementedError
