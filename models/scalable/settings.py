"""A plan's `[model.scalable]` table."""

import math
from dataclasses import dataclass, field
from typing import Literal

from models.errors import ModelError
from models.small_signal.circuit import circuit_named

RgRule = Literal["study", "textbook"]  # Rg ∝ Wf/W, or Wf²/W

# A fixture's two outer ports, then the four that meet the device.
FIXTURE_PORTS = ("in", "out", "gate", "drain", "source1", "source2")


@dataclass(frozen=True)
class ScalableSettings:
    # The measured bias to fit; what is left open is chosen for the highest gm.
    vgs: float | None = field(default=None, metadata={"unit": "V"})
    vds: float | None = field(default=None, metadata={"unit": "V"})
    fmin: float = field(default=2e9, metadata={"unit": "Hz"})
    fmax: float = field(default=85e9, metadata={"unit": "Hz"})
    circuit: str | None = None  # by default the small-signal model's
    fixture: str | None = None  # an .s6p file of the layout round the device
    port_order: tuple[str, ...] | None = None  # what the file's ports 1 to 6 are
    rg_rule: RgRule = "study"
    layout_length: float | None = field(default=None, metadata={"unit": "m"})
    lines: bool = True  # also fit with the lines at the ends of Rds

    def __post_init__(self) -> None:
        if not 0 <= self.fmin < self.fmax:
            raise ModelError(f"fmin ({self.fmin:g} Hz) must be at least 0 and below fmax ({self.fmax:g} Hz)")
        if self.layout_length is not None and not 0 < self.layout_length < math.inf:
            raise ModelError(f"layout_length must be above 0, not {self.layout_length:g}")
        if self.circuit is not None:
            circuit_named(self.circuit)
        if self.port_order is not None:
            check_port_order(self.port_order)
        elif self.fixture is not None:
            # No default: a wrong order can still fit well, with wrong elements.
            raise ModelError(
                f"a fixture needs its port_order: {', '.join(FIXTURE_PORTS)}, as the file orders them"
            )


def check_port_order(port_order: tuple[str, ...]) -> None:
    if sorted(port_order) != sorted(FIXTURE_PORTS):
        raise ModelError(
            f"port_order must name each of {', '.join(FIXTURE_PORTS)} once, not {', '.join(port_order)}"
        )
