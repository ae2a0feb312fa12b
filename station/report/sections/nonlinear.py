"""The nonlinear model against the currents, the conductances and the capacitances."""

from collections.abc import Iterator

import numpy as np

from models.large_signal.jet import gradient
from station.quantities import format_quantity
from station.report.blocks import Block, Figure, Section, Table
from station.report.plots import DATA, IDS, SOLID, VDS, VGS, family, over_bias
from station.report.subject import Subject
from station.report.svg.axis import Axis
from station.report.wording import CURRENTS, band, joined, percent, volts

_STATES = {"gate": "gate traps", "drain": "drain traps", "power": "heating"}


def _tables(subject: Subject) -> Iterator[Block]:
    if not (large := subject.model.large_signal):
        return
    model, valid = large.model, large.model.valid
    times = zip(_STATES, (model.gate_lag_time, model.drain_lag_time, model.thermal_time), strict=True)
    rows = [
        ("Current", f"{large.current_form.chosen.capitalize()} form. {large.current_form.reason}"),
        ("Charge", f"{large.charge_form.chosen.capitalize()} form. {large.charge_form.reason}"),
        (
            "Constants",
            joined(
                f"{name} {format_quantity(x, unit, 3)}"
                for name, x, unit in (("Ri", model.Ri, "Ω"), ("Rgd", model.Rgd, "Ω"), ("tau", model.tau, "s"))
            ),
        ),
        (
            "Time constants",
            joined(
                f"{_STATES[state]} {format_quantity(time, 's', 2)} "
                f"({'fitted' if state in large.fitted_times else 'assumed'})"
                for state, time in times
            ),
        ),
        (
            "Valid for",
            f"Vgs {' to '.join(map(volts, valid.vgs))}, Vds {' to '.join(map(volts, valid.vds))}, "
            f"up to {format_quantity(valid.power, 'W', 3)}, {band(*valid.freq)}",
        ),
    ]
    yield Table("The model", (), rows, span=8, words=(0, 1))
    errors = [
        (label, percent(large.ids_error_percent.get(current)), percent(large.s_error_percent.get(current)))
        for current, label in CURRENTS.items()
        if current in model.currents
    ]
    meaning = (
        "The dispersive model has heating and traps, and is the default. "
        "The others swing along the RF or the DC I-V. "
        "Ids: rms over its maximum. S: the median saturated bias."
    )
    yield Table("Error by drain current", ("", "Ids", "S"), errors, meaning, span=4)


def _current(subject: Subject) -> Iterator[Block]:
    large, rf = subject.model.large_signal, subject.model.rf_iv
    if not large or not rf:
        return
    small, circuit, used = subject.model.linear, large.model.circuit(), rf.used
    vgs, vds = rf.vgs[used], rf.vds[used]
    point, _ = circuit.try_operating_point(small.vgs_terminal[used], small.vds_terminal[used])
    curves = [(subject.measured, small.ids[used], DATA), ("model", point.ids, SOLID)]
    yield Figure("DC current", family(VDS, IDS, vds, vgs, curves))
    curves = [
        ("extracted", small.intrinsic["gm"][used], DATA),
        ("model", circuit.ids_taylor(point, 1)[1, 0], SOLID),
    ]
    yield Figure(
        "RF transconductance",
        family(VGS, Axis("gm", "S"), vgs, np.where(vds > 0, vds, np.nan), curves, most=4),
    )
    errors = over_bias(small.vgs, small.vds, Axis("Fit error", "%"), large.s_error_by_bias, "left out")
    yield Figure("Linearised model against S-parameters", errors)


def _capacitances(subject: Subject) -> Iterator[Block]:
    large, rf = subject.model.large_signal, subject.model.rf_iv
    if not large or not rf:
        return
    charges, used = large.model.charges, rf.used
    gs, gd, ds = (gradient(q, rf.v[used], rf.u[used])[1:] for q in (charges.qgs, charges.qgd, charges.qds))
    gate, drain = gs + gd, ds - gd
    vgs, vds = rf.vgs[used], rf.vds[used]
    hot = np.where(vds >= 0.15 * vds.max(), vds, np.nan)
    for name, fitted in (("Cgs", gate[0] + gate[1]), ("Cgd", -gate[1]), ("Cds", drain[1] + gate[1])):
        curves = [("extracted", subject.model.linear.intrinsic[name][used], DATA), ("model", fitted, SOLID)]
        x, along, stepped = (VDS, vds, vgs) if name == "Cgd" else (VGS, vgs, hot)
        error = percent(large.capacitance_error_percent.get(name))
        yield Figure(
            f"{name} fit",
            family(x, Axis(name, "F"), along, stepped, curves, most=4),
            f"{error} rms outside the knee.",
        )


SECTION = Section("Nonlinear model", (_tables, _current, _capacitances))
