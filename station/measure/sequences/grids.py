"""DC I-V, cold-FET and multi-bias S-parameters: lists of DC biases."""

from collections.abc import Iterable, Iterator
from typing import Any

from drivers.roles import Levels
from station.measure.sequences.base import Sequence, Session

_VNA_OVERHEAD = 0.03
_COLD_MARGIN = 0.3  # V


class DcSweep(Sequence):
    name = "dc"

    def _steps(self) -> Iterable[dict[str, Any]]:
        return self._grid(self.table)

    def run(self, session: Session) -> None:
        for step in self.steps:
            session.take(step, session.meter.bias_point)


class BiasSweep(DcSweep):
    name = "sweep"
    roles = ("vna",)

    def _steps(self) -> Iterable[dict[str, Any]]:
        return self._grid(self.table, s_parameters=True)

    @property
    def seconds_a_point(self) -> float:
        vna: Any = self.plan.vna
        return super().seconds_a_point + 2 * vna.points * vna.averages / vna.if_bandwidth + _VNA_OVERHEAD


class ColdFet(BiasSweep):
    """Vds = 0, with the gate pinched, unbiased and, only if the plan asks, forward."""

    name = "cold"

    def _steps(self) -> Iterator[dict[str, Any]]:
        def at(vgs: float, place: str, **fields: Any) -> dict[str, Any]:
            return {"level": Levels(vgs, 0.0), "places": (place, place), "s_parameters": True, **fields}

        cold = self.table
        for vgs in sorted(cold.pinched.values) if cold.pinched else [self.plan.pinch]:
            yield at(vgs, "cold.pinched" if cold.pinched else "bias.pinch")
        if cold.unbiased and not (0.0 in cold.pinched.values if cold.pinched else self.plan.pinch == 0):
            yield at(0.0, "cold.unbiased")
        for vgs in sorted(cold.forward.values) if cold.forward else ():
            yield at(vgs, "cold.forward", gate_limit=self.plan.limits.ig_forward_max)

    def run(self, session: Session) -> None:
        lowest, pinch_off = self.steps[0].level.vgs, session.meter.pinch_off
        if pinch_off is not None and lowest > pinch_off - _COLD_MARGIN:
            session.warn(
                f"The lowest cold-FET bias, {lowest:g} V, is not well below pinch-off ({pinch_off:.2f} V), "
                "so the pad capacitances may come out wrong; lower cold.pinched."
            )
        super().run(session)
