"""What a section of a report is made of. Every string here is plain text."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from station.report.svg.markup import Drawing

S = TypeVar("S")


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Note:
    text: str
    tone: Literal["plain", "lead", "warning", "absent"] = "plain"


@dataclass(frozen=True)
class Warnings:
    title: str
    items: Sequence[str]


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    remark: str = ""


@dataclass(frozen=True)
class Tiles:
    items: Sequence[Tile]


@dataclass(frozen=True)
class Listing:
    """Text as it was typed, folded away."""

    title: str
    text: str


@dataclass(frozen=True)
class Doubt:
    """A table's cell that must catch the eye."""

    text: str


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]  # may be empty
    rows: Sequence[Sequence[str | Doubt]]  # without any, the table is left out
    note: str = ""
    span: int = 12  # of the page's twelve columns
    words: Sequence[int] = (0,)  # the columns that hold no numbers


@dataclass(frozen=True)
class Figure:
    title: str
    drawing: Drawing  # one that has nothing to show is left out
    note: str = ""
    span: int = 4
    legend: bool = True


@dataclass(frozen=True)
class Legend:
    """One for a row of figures."""

    drawing: Drawing


Block = Heading | Note | Warnings | Tiles | Listing | Table | Figure | Legend


@dataclass(frozen=True)
class Section(Generic[S]):
    """Each part turns the subject into blocks. A section whose parts give none is left out."""

    title: str
    parts: Sequence[Callable[[S], Iterable[Block]]]
