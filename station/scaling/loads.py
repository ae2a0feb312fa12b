"""The load on a source port, as people type and read it."""

import math
import re
from dataclasses import replace

from models.scalable.fixture import Load
from station.quantities import format_quantity, parse_impedance, parse_quantity


def parse_load(text: str) -> Load:
    """`open`, an impedance such as `5+10j`, or parts in series such as `2ohm+40pH+1pF`."""
    if text.strip().lower() == "open":
        return Load(complex(math.inf))
    load = Load()
    for part in re.split(r"(?<![eE])\+(?!\s*(?:j|[\d.]+\s*j))", text):
        if part.strip().endswith("H"):
            load = replace(load, inductance=load.inductance + parse_quantity(part, "H"))
        elif part.strip().endswith("F"):
            if (capacitance := parse_quantity(part, "F")) <= 0:
                raise ValueError(f"a capacitance must be above 0, not {part!r}")
            load = replace(load, elastance=load.elastance + 1 / capacitance)
        else:
            load = replace(load, impedance=load.impedance + parse_impedance(part))
    return load


def describe_load(load: Load) -> str:
    z = load.impedance
    if math.isinf(z.real):
        return "open"
    parts = [f"{z:g} ohm" if z.imag else f"{z.real:g} ohm"] if z else []
    parts += [format_quantity(load.inductance, "H")] if load.inductance else []
    parts += [format_quantity(1 / load.elastance, "F")] if load.elastance else []
    return " + ".join(parts) or "short"
