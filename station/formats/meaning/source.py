"""What one file, or one index with its files, adds to a dataset."""

from dataclasses import dataclass, field
from pathlib import Path

from models.data import BiasPoint, PulsedPoint, TonePoint


@dataclass(frozen=True, eq=False)
class Entry:
    """A point at a DC bias, with what only the import needs to know about it."""

    point: BiasPoint
    number: float | None = None  # its place in the run that we exported it from
    file: str = ""  # from an index: the file that has its S-parameters


@dataclass(eq=False)
class Source:
    path: Path
    format: str
    files: list[Path]
    named: bool = False  # by the user, and not just found in a folder
    listed: list[Path] = field(default_factory=list)  # by an index, whether they could be read or not
    entries: list[Entry] = field(default_factory=list)
    noise: list[Entry] = field(default_factory=list)  # noise parameters that came without S-parameters
    pulsed: list[PulsedPoint] = field(default_factory=list)
    tones: list[TonePoint] = field(default_factory=list)
    facts: dict[str, str] = field(default_factory=dict)  # by role: temp, and those of the device
    simulated: bool = False
    bipolar: bool = False
    matched: set[str] = field(default_factory=set)  # the names from the user's options that it has
    notes: list[str] = field(default_factory=list)  # how it was read
    warnings: list[str] = field(default_factory=list)

    @property
    def points(self) -> list[BiasPoint]:
        return [entry.point for entry in self.entries]

    @property
    def size(self) -> int:
        return len(self.entries) + len(self.noise) + len(self.pulsed) + len(self.tones)
