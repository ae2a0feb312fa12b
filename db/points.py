"""Points to rows and back."""

import hashlib
import math
from collections.abc import Callable, Iterable
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from db import arrays, schema
from models.data import BiasPoint, Complex, Dataset, Point, PulsedPoint, TonePoint, TwoPort

TABLES: dict[type, sa.Table] = {
    BiasPoint: schema.bias_points,
    PulsedPoint: schema.pulsed_points,
    TonePoint: schema.tone_points,
}
_NUMBERS = {
    kind: [column.name for column in table.c if isinstance(column.type, sa.Double)]
    for kind, table in TABLES.items()
}
# SQLite turns NaN into NULL. In these fields, which are never None, NULL is read back as NaN.
_NEVER_NONE = {"vgs", "vds", "vgsq", "vdsq", "freq", "pin_dbm"}
_ADD_FREQUENCY_LIST = {
    "sqlite": sqlite.insert(schema.frequency_lists).on_conflict_do_nothing(),
    "postgresql": postgresql.insert(schema.frequency_lists).on_conflict_do_nothing(),
}


def _row(
    point: Point, frequency_lists: dict[str, bytes], pack_s: Callable[[Complex], bytes]
) -> dict[str, Any]:
    """The point's columns; its frequency list is added to `frequency_lists`."""
    row: dict[str, Any] = {"flags": ",".join(sorted(point.flags))}
    for name in _NUMBERS[type(point)]:
        value = getattr(point, name)
        row[name] = None if value is None or math.isnan(value) else float(value)
    if isinstance(point, BiasPoint):
        row |= {"sequence": point.sequence, "freq_digest": None, "s": None}
        row["noise"] = None if point.noise is None else arrays.pack(point.noise)
        if point.rf is not None:
            freq = arrays.pack(point.rf.freq)
            digest = hashlib.sha256(freq).hexdigest()[:32]
            frequency_lists[digest] = freq
            row |= {"freq_digest": digest, "s": pack_s(point.rf.s)}
    return row


def insert(connection: sa.Connection, run_id: int, keyed: Iterable[tuple[str, Point]]) -> None:
    frequency_lists: dict[str, bytes] = {}
    rows: dict[type, list[dict[str, Any]]] = {}
    for key, point in keyed:
        row = _row(point, frequency_lists, arrays.pack_s)
        rows.setdefault(type(point), []).append(row | {"run_id": run_id, "key": key})
    if frequency_lists:
        connection.execute(
            _ADD_FREQUENCY_LIST[connection.dialect.name],
            [{"digest": digest, "freq": freq} for digest, freq in frequency_lists.items()],
        )
    for kind, batch in rows.items():
        connection.execute(TABLES[kind].insert(), batch)


def read(connection: sa.Connection, run_id: int, kind: type) -> dict[str, Any]:
    """The run's points of one type, by key, in the order stored."""
    table = TABLES[kind]
    rows = connection.execute(
        sa.select(table).where(table.c.run_id == run_id).order_by(table.c.id)
    ).mappings()
    lists = schema.frequency_lists
    frequencies: dict[str, Any] = {}
    points = {}
    for row in rows.all():
        values = {
            name: math.nan if row[name] is None and name in _NEVER_NONE else row[name]
            for name in _NUMBERS[kind]
        }
        values["flags"] = frozenset(filter(None, row["flags"].split(",")))
        if kind is BiasPoint:
            values["sequence"] = row["sequence"]
            values["noise"] = row["noise"] and arrays.unpack(row["noise"])
            if digest := row["freq_digest"]:
                if digest not in frequencies:
                    query = sa.select(lists.c.freq).where(lists.c.digest == digest)
                    frequencies[digest] = arrays.unpack(connection.execute(query).scalar_one())
                values["rf"] = TwoPort(frequencies[digest], arrays.unpack_s(row["s"]))
        points[row["key"]] = kind(**values)
    return points


def every_point(dataset: Dataset) -> tuple[Point, ...]:
    return (*dataset.points, *dataset.pulsed, *dataset.tones)


def fingerprint(dataset: Dataset) -> str:
    """A digest of the points and their corrections, wherever they come from and whatever they are called."""
    digest = hashlib.sha256(repr(dataset.simulated).encode())
    for name, values in arrays.correction_arrays(dataset.corrections).items():
        digest.update(name.encode() + arrays.pack(values))
    for point in every_point(dataset):
        # Uncompressed, since deflate gives other bytes in other versions of zlib.
        for value in _row(point, {}, arrays.pack).values():
            digest.update(value if isinstance(value, bytes) else f"{value!r};".encode())
    return digest.hexdigest()
