"""Dies and sites from a drawn map or a CSV file, as the plain values of a [wafer] table."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from station.config.files import Misplaced
from station.errors import BadInput
from station.formats.text import read_text

_PROBED, _LEFT_OUT = "Xx1#", ".0-_"
_SITE_COLUMNS = ("index", "kind", "fingers", "width", "open", "short")
_COLUMNS = ("x", "y", "site", *_SITE_COLUMNS)
_WHOLE = ("x", "y", "index", "fingers")
_ALIASES = {"die_x": "x", "col": "x", "column": "x", "die_y": "y", "row": "y"}

Entries = list[dict[str, Any]]


def dies_from_map(drawing: Any, origin: Any) -> Entries:
    """x grows to the right and y downwards. Every second row runs backwards, for the shortest steps."""
    if not isinstance(drawing, str):
        raise Misplaced("map", 'should be lines of X and . between """ and """')
    if not (isinstance(origin, list | tuple) and [type(part) for part in origin] == [int, int]):
        raise Misplaced("origin", "should be two whole numbers, [x, y]")
    rows = [marks for line in drawing.splitlines() if (marks := "".join(line.split()))]
    dies: Entries = []
    for y, marks in enumerate(rows):
        if strange := [mark for mark in marks if mark not in _PROBED + _LEFT_OUT]:
            raise Misplaced("map", f"row {y + 1} has {strange[0]!r}; draw X for a die and . for none")
        if len(marks) != len(rows[0]):
            cause = f"row {y + 1} has {len(marks)} places and row 1 has {len(rows[0])}"
            raise Misplaced("map", f"{cause}; draw . where there is no die")
        row = [{"x": origin[0] + x, "y": origin[1] + y} for x, mark in enumerate(marks) if mark in _PROBED]
        dies += row[::-1] if y % 2 else row
    if not dies:
        raise Misplaced("map", "has no die; draw X for each")
    return dies


def dies_from_csv(path: Path, plan_has_sites: bool) -> tuple[Entries, Entries]:
    """The dies in the file's order, and the sites that it describes."""
    dies: dict[tuple[int, int], list[str | None]] = {}
    sites: dict[str, dict[str, Any]] = {}
    for where, row in _rows(path):
        name = row.get("site")
        described = {key: row[key] for key in _SITE_COLUMNS if key in row}
        on_die = dies.setdefault((row["x"], row["y"]), [])
        if on_die and (name in on_die or None in (name, *on_die)):
            raise Misplaced("file", f"{where}: die {row['x']},{row['y']} was listed before")
        on_die.append(name)
        if described and not name:
            raise Misplaced("file", f"{where}: {next(iter(described))} needs the site's name beside it")
        if described and plan_has_sites:
            raise Misplaced("file", f"{where}: describe the sites here or in [[wafer.sites]], not in both")
        if name:
            site = sites.setdefault(name, {"name": name})
            for key, value in described.items():
                if site.setdefault(key, value) != value:
                    raise Misplaced("file", f"{where}: the {key} of site {name} was {site[key]} before")
    if not dies:
        raise Misplaced("file", f"{path} lists no die")
    entries = [{"x": x, "y": y, "sites": names if all(names) else None} for (x, y), names in dies.items()]
    return entries, list(sites.values())


def _rows(path: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    """Where each row is, and its filled cells by column."""
    try:
        text = read_text(path)
        reader = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=text.count), skipinitialspace=True)
        lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except BadInput as error:
        raise Misplaced("file", str(error)) from None
    except csv.Error as error:
        raise Misplaced("file", f"{path} is not CSV: {error}") from None
    header: list[str] = []
    for number, cells in lines:
        where = f"{path}, line {number}"
        if not any(cells) or cells[0].startswith("#"):
            continue
        if not header:
            header = [_ALIASES.get(cell.lower(), cell.lower()) for cell in cells]
            named = [name for name in header if name]
            if not {"x", "y"} <= set(named) <= set(_COLUMNS) or len(set(named)) < len(named):
                expected = f"x and y, and may name {', '.join(_COLUMNS[2:])}"
                raise Misplaced(
                    "file", f"{where}: the header must name {expected}; not {', '.join(cells)[:80]}"
                )
        elif any(cells[len(header) :]):
            raise Misplaced("file", f"{where}: more cells than the header has")
        else:
            yield where, _typed(where, {key: cell for key, cell in zip(header, cells, strict=False) if cell})


def _typed(where: str, row: dict[str, Any]) -> dict[str, Any]:
    for key in _WHOLE:
        if key in row or key in ("x", "y"):
            try:
                row[key] = int(row.get(key, ""))
            except ValueError:
                cause = f"{key} should be a whole number, not {row.get(key, '')[:40]!r}"
                raise Misplaced("file", f"{where}: {cause}") from None
    return row
