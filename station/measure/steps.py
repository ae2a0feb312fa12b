"""A plan taken apart into the points that it asks for."""

from dataclasses import dataclass

from drivers.roles import Levels


@dataclass(frozen=True)
class Step:
    sequence: str
    index: int
    level: Levels
    places: tuple[str, str]  # the plan's keys that Vgs and Vds came from
    s_parameters: bool = False
    gate_limit: float | None = None  # in place of ig_max
    quiescent: Levels | None = None
    pin_dbm: float | None = None

    @property
    def key(self) -> str:
        """Its name in the database, by which a resumed run knows it."""
        return f"{self.sequence}/{self.index}"
