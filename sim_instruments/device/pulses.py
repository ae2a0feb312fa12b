"""How far the thermal and trap states have moved, part-way through a pulse of a train."""

import math
from dataclasses import dataclass

from sim_instruments.device.dc import OperatingPoint
from sim_instruments.device.phemt import Lag
from sim_instruments.fixture.probed import Probed, Transistor


@dataclass(frozen=True)
class Train:
    width: float
    period: float
    earlier_pulses: int = 0
    rested: float | None = None  # at the quiescent point since 0 V, before the first pulse; None: for ever


def lag_in_pulse(probed: Probed, quiescent: OperatingPoint, train: Train, elapsed: float) -> Lag:
    """Each state is a first-order lag; its drive is taken as constant over the top of the pulses."""
    if not isinstance(probed, Transistor):
        return Lag()

    def weights(tau: float) -> tuple[float, float]:
        """Of the quiescent drive and of the pulse's; the rest is the memory of 0 V."""
        history = train.earlier_pulses * train.period
        left_by_one = -math.expm1(-train.width / tau) * math.exp(-(train.period - train.width) / tau)
        left_by_all = left_by_one * math.expm1(-history / tau) / math.expm1(-train.period / tau)
        share = 1 - (1 - left_by_all) * math.exp(-elapsed / tau)
        unsettled = 0.0 if train.rested is None else math.exp(-(train.rested + history + elapsed) / tau)
        # Rounded, so that the late pulses of a burst are the same and are solved once.
        return round(1 - share - unsettled, 4), round(share, 4)

    heat, heat_share = weights(probed.device.thermal_tau)
    trap, trap_share = weights(probed.device.trap_tau)
    return Lag(heat * quiescent.heat, heat_share, trap * quiescent.trap, trap_share)
