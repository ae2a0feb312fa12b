"""Sections into one HTML file. A part or a figure that fails says so, and the rest is still written."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np
from jinja2 import Environment, StrictUndefined, Template

from station.pipeline.events import ignore
from station.report.blocks import Block, Doubt, Figure, Legend, Note, S, Section, Table
from station.report.svg.markup import sample

_BEFORE_A_UNIT = re.compile(r"(?<=\d) (?=%|dB|[fpnµmkMGT]?(?:[VASFHΩWs]|Hz)\b)|(?<=V[gd]s) (?=[-\d])")


@dataclass(frozen=True)
class Head:
    kind: str
    title: str
    facts: Sequence[str]
    simulated: bool


@dataclass(frozen=True)
class _Drawn:
    block: Block
    svg: str = ""
    keys: Sequence[tuple[str, str]] = ()  # a label, and the picture of its pen

    @property
    def kind(self) -> str:
        return type(self.block).__name__


def render_page(
    head: Head, sections: Sequence[Section[S]], subject: S, on_fault: Callable[[str], None] = ignore
) -> str:
    faults: list[str] = []

    def failed(what: str, error: Exception) -> _Drawn:
        faults.append(
            f"The report lacks {what}, through a fault in fet-station: {type(error).__name__}: {error}"
        )
        on_fault(faults[-1])
        return _Drawn(Note(faults[-1], "warning"))

    def contents(section: Section[S]) -> Iterator[_Drawn]:
        for part in section.parts:
            try:
                for block in part(subject):
                    try:
                        yield from _drawn(block)
                    except Exception as error:
                        yield failed(f"the figure “{getattr(block, 'title', section.title)}”", error)
            except Exception as error:
                yield failed(f"a part of “{section.title}”", error)

    with np.errstate(all="ignore"):
        filled = [(_anchor(section.title), section.title, list(contents(section))) for section in sections]
    return _template().render(
        head=head,
        sections=[section for section in filled if section[2]],
        faults=faults,
        style=_resource("style.css"),
    )


def _drawn(block: Block) -> Iterator[_Drawn]:
    if isinstance(block, Figure | Legend):
        keys = [(label, sample(pen)) for label, pen in block.drawing.legend()]
        if isinstance(block, Legend):
            yield _Drawn(block, keys=keys)
        elif svg := block.drawing.svg():
            yield _Drawn(block, svg, keys if block.legend else ())
    elif not isinstance(block, Table) or block.rows:
        yield _Drawn(block)


def _anchor(title: str) -> str:
    return re.sub(r"\W+", "-", title.lower())


def _resource(name: str) -> str:
    return (files(__package__) / "templates" / name).read_text(encoding="utf-8")


@cache
def _template() -> Template:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["unbroken"] = lambda text: _BEFORE_A_UNIT.sub("\N{NO-BREAK SPACE}", text)
    environment.tests["doubt"] = lambda cell: isinstance(cell, Doubt)
    return environment.from_string(_resource("page.html"))
