"""Small simulated wafers: one row of dies."""

from station.wafer.summary import wafer_summary
from tests.station.measure.benches import plan_with

ONE_BIAS = {"vgs": -0.5, "vds": 2}
TRANSFER = {"vgs": [-1, -0.75, -0.5, -0.25, 0], "vds": 2}


def row_of(defects):
    """Bench tables for a die for each entry: its defect, or None."""
    bad = {x: defect for x, defect in enumerate(defects) if defect}
    wafer = {"dies": [[x, 0] for x in range(len(defects))], "defects": list(bad.values())}
    return {"prober": {}, "simulation": {"wafer": wafer | {"defect_dies": [[x, 0] for x in bad]}}}


def row_plan(count, wafer=None, **tables):
    return plan_with(**{"dc": ONE_BIAS} | tables, wafer={"map": "X" * count} | (wafer or {}))


def bins(store, run_id=1):
    return [die.bin for die in wafer_summary(store, run_id).dies]


def at_rest(bench):
    return not bench.simulators.outputs_on and not bench.instruments.prober.in_contact()
