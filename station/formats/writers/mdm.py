"""IC-CAP MDM. All blocks of a file must have one shape, so each table and frequency list gets its own."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from models.data import BiasPoint, Real
from station.formats.numbers import exact_rows
from station.formats.text import comment_lines
from station.formats.writers.tables import NUMBER, S_INDICES, Legend, Tables, network_rows

_MODES = {"vg": "V G GROUND", "vd": "V D GROUND", "ig": "I G GROUND", "id": "I D GROUND"}


def mdm_texts(tables: Tables, comments: Sequence[str]) -> dict[str, str]:
    """The text of each file, by the name of its table."""
    legend = Legend()
    biases = legend.numbers(tables.biases)
    by_frequencies: dict[bytes, list[int]] = defaultdict(list)
    for row, point in enumerate(tables.networks):
        by_frequencies[network_rows(point)[:, 0].tobytes()].append(row)
    texts = {
        "sparameters" + f"_{count}" * (count > 1): _networks(
            [tables.networks[row] for row in rows], {name: values[rows] for name, values in biases.items()}
        )
        for count, rows in enumerate(by_frequencies.values(), 1)
    }
    texts |= {name: _table(legend.numbers(columns)) for name, columns in tables.others.items()}
    head = comment_lines(["VERSION = 6.00", *comments, *legend.comments()])
    return {name: head + text for name, text in texts.items()}


def _networks(points: list[BiasPoint], columns: dict[str, Real]) -> str:
    swept = _grid(columns["vgs"], columns["vds"]) or {NUMBER: columns[NUMBER]}
    outputs = [name for name in columns if name not in swept]
    parts = [f"{part}:S({index})" for index in S_INDICES for part in "RI"]
    blocks = [
        _block(
            {name: columns[name][row] for name in swept},
            ["freq", *parts, *outputs],
            network_rows(point, [columns[name][row] for name in outputs]),
        )
        for row, point in enumerate(points)
    ]
    inputs = {"freq": network_rows(points[0])[:, 0], **swept}
    return _header(inputs, ["S S G D GROUND DEFAULT M", *map(_output, outputs)]) + "".join(blocks)


def _grid(vgs: Real, vds: Real) -> dict[str, Real] | None:
    """The two sweeps, the inner one first, if the points run through a full grid."""
    voltages = {"vgs": vgs, "vds": vds}
    steps = {name: np.array(list(dict.fromkeys(values.tolist()))) for name, values in voltages.items()}
    for inner, outer in (("vds", "vgs"), ("vgs", "vds")):
        grids = np.meshgrid(steps[inner], steps[outer])
        if all(
            np.array_equal(g.ravel(), voltages[name]) for g, name in zip(grids, (inner, outer), strict=True)
        ):
            return {inner: steps[inner], outer: steps[outer]}
    return None


def _table(columns: dict[str, Real]) -> str:
    header = _header({NUMBER: columns[NUMBER]}, [_output(name) for name in columns if name != NUMBER])
    return header + _block({}, list(columns), np.column_stack([*columns.values()]))


def _header(inputs: dict[str, Real], outputs: Iterable[str]) -> str:
    lines = ["BEGIN_HEADER", " ICCAP_INPUTS"]
    for order, (name, values) in enumerate(inputs.items(), 1):
        mode = {"freq": "F", NUMBER: f"P {NUMBER} DEFAULT"}.get(name) or f"{_MODES[name[:2]]} DEFAULT 0"
        lines.append(f"  {name} {mode} LIST {order} {len(values)} {' '.join(map(repr, values.tolist()))}")
    return "\n".join([*lines, " ICCAP_OUTPUTS", *(f"  {line}" for line in outputs), "END_HEADER", ""])


def _output(name: str) -> str:
    """MDM has no type for a plain number, so those pass as voltages."""
    return f"{name} {_MODES.get(name[:2], 'V DEFAULT GROUND')} DEFAULT M"


def _block(variables: dict[str, float], names: list[str], rows: Real) -> str:
    lines = "".join(f" ICCAP_VAR {name} {float(value)!r}\n" for name, value in variables.items())
    return f"\nBEGIN_DB\n{lines}\n #{' '.join(names)}\n{exact_rows(rows)}END_DB\n"
