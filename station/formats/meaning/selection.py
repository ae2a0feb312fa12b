"""Which rows to take, above all where a file sweeps more than the bias, such as the temperature."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from models.data import Real
from station.errors import BadInput
from station.formats.meaning.names import answers_to, folded, meaning_of
from station.formats.meaning.quantities import Quantities, as_text
from station.formats.numbers import to_number
from station.formats.options import ImportOptions
from station.formats.readers.document import Frame

# Columns that set data apart, even if they are not swept.
_CONDITIONS = ("temp", "bulk", "device", "wafer", "lot", "die_x", "die_y", "site")
_MOST_CONDITIONS = 20  # more values than this are a reading that was logged


def selections(options: ImportOptions) -> dict[str, str]:
    pairs = [item.partition("=") for item in options.select]
    for name, _, value in pairs:
        if not name.strip() or not value.strip():
            raise BadInput(f"--select takes NAME=VALUE, such as temp=27; got {name!r}.")
    return {name.strip(): value.strip() for name, _, value in pairs}


def same_value(first: str, second: str) -> bool:
    a, b = (to_number(text.strip().replace(",", ".")) for text in (first, second))
    if a is None or b is None:
        return folded(first) == folded(second)
    return math.isclose(a, b, rel_tol=1e-6)


def select(frame: Frame, wanted: dict[str, str]) -> tuple[Frame, set[str]]:
    """The rows at the wanted values, and the wanted names that the frame has."""
    found = set()
    for key, value in wanted.items():
        for name in [name for name in frame.columns if answers_to(name, key)][:1]:
            found.add(key)
            texts = [as_text(cell) for cell in frame.columns[name].tolist()]
            matching = {text for text in set(texts) if same_value(text, value)}
            frame = frame.rows(np.array([text in matching for text in texts], dtype=bool))
    return frame, found


def without_blank_rows(quantities: Quantities) -> tuple[Frame, str | None]:
    """Leave out a few rows that lack their bias or drive. Where there are many, reading them will fail."""
    frame = quantities.frame
    roles = [role for role in ("vgs", "vds", "vgsq", "vdsq", "pin_dbm") if role in quantities]
    if not roles or "point" in quantities:
        return frame, None
    blank = np.isnan(np.sum([quantities.numbers(role) for role in roles], axis=0))
    if not 0 < blank.sum() <= len(frame) / 10:
        return frame, None
    lines = listing(dict.fromkeys(frame.lines[blank].tolist()))
    warning = f"{quantities.path.name}: left out the rows that lack a bias or a drive, in line {lines}."
    return frame.rows(~blank), warning


def zero_bulk(quantities: Quantities) -> tuple[Frame, str | None]:
    """Of a sweep over the bulk voltage, the part at 0 V: the models have three terminals."""
    frame = quantities.frame
    if "bulk" not in quantities or quantities.name("bulk") not in frame.inputs:
        return frame, None
    name, at_zero = quantities.name("bulk"), np.abs(quantities.numbers("bulk")) < 1e-9
    if at_zero.all() or not at_zero.any():
        return frame, None
    note = f"only {name} = 0 is taken, {at_zero.sum()} of {len(frame)} rows (see --select)"
    return frame.rows(at_zero), note


def require_one_condition(quantities: Quantities, keys: Sequence[Real]) -> None:
    """Stop where rows with equal `keys` differ in another swept variable, which would be lost."""
    frame = quantities.frame
    others = [
        name
        for name in frame.columns
        if name not in quantities.used.values()
        and (name in frame.inputs or meaning_of(name).role in _CONDITIONS)
        and (frame.columns[name] != frame.columns[name][0]).any()
    ]
    if not others:
        return
    rows = list(zip(*(np.nan_to_num(key).tolist() for key in keys), strict=True))
    for name in others:
        texts = [as_text(cell) for cell in frame.columns[name].tolist()]
        values = list(dict.fromkeys(texts))
        logged = name not in frame.inputs and len(values) > _MOST_CONDITIONS
        if not logged and len(set(zip(rows, texts, strict=True))) > 1.25 * len(set(rows)):
            as_bias = "" if meaning_of(name).role else ", or name it with --vgs-from or --vds-from"
            raise BadInput(
                f"{quantities.path} repeats its data for {len(values)} values of {name} ({listing(values)}). "
                f'Take one with --select "{name}={values[0]}"{as_bias}.'
            )


def listing(items: Iterable[object], most: int = 5) -> str:
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")
