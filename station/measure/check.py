"""The dry run: all that can be known to be wrong with a plan on a bench, without changing a setting."""

from dataclasses import dataclass

from db.records import Calibration
from db.store import Store
from station.config.files import Problem
from station.config.plan import Plan
from station.errors import InstrumentFault
from station.measure.bench.open_bench import InstrumentStatus, OpenBench
from station.measure.calibration import (
    judge_vna_correction,
    read_dummies,
    station_calibration,
    sweep_settings,
)
from station.measure.preview import Preview, Schedule, preview


@dataclass(frozen=True)
class CheckReport:
    preview: Preview
    instruments: tuple[InstrumentStatus, ...]  # those that the plan needs
    warnings: tuple[str, ...]


def check_plan(plan: Plan, bench: OpenBench, store: Store | None = None) -> CheckReport:
    """Raises what `run` would raise before it switches anything on."""
    schedule = Schedule(plan)
    warnings, _ = preflight(schedule, bench, store)
    read_dummies(plan)
    statuses = tuple(bench.status_of(role) for role in schedule.roles)
    for status in statuses:
        if status.fault:
            raise InstrumentFault(status.fault)
        if status.on:
            warnings.append(
                f"The {status.role} is on now. A run, or `fetstation safe`, switches it off in order."
            )
        if status.calibration and plan.vna:
            if plan.vna.calibration == "vna" and plan.vna.calibration_name:
                warnings.append(
                    f"The cal set {plan.vna.calibration_name!r} is only tried when the run starts."
                )
            else:
                warnings += judge_vna_correction(plan.vna, status.calibration)
    return CheckReport(preview(plan), statuses, tuple(warnings))


def preflight(
    schedule: Schedule, bench: OpenBench, store: Store | None
) -> tuple[list[str], Calibration | None]:
    """The limits, and every instrument's ability. Gives warnings, and the station calibration to use."""
    plan, instruments = schedule.plan, bench.instruments
    schedule.require_within_limits()
    missing = [
        Problem(sequence.name, f"needs [{role}] in the bench file; add that, or leave this table out.")
        for sequence in schedule.sequences
        for role in sequence.roles
        if role not in bench.config.connections
    ]
    if missing:
        raise plan.error(*missing)
    for role in schedule.roles:
        instruments.identity(role)
    for role in ("gate", "drain"):
        instruments.bias(role).check(bench.outputs.bias_settings(role, plan, schedule.envelope(instruments)))
    warnings = [warning for sequence in schedule.sequences for warning in sequence.check(instruments)]
    calibration = None
    if plan.vna and plan.takes_s_parameters:
        instruments.vna.check(sweep_settings(plan.vna))
        calibration = station_calibration(plan, store, instruments.identity("vna"))
        warnings += calibration.details.get("warnings", []) if calibration else []
    return list(dict.fromkeys(warnings)), calibration
