"""Which instrument plays each role, and on which channel."""

from dataclasses import dataclass

from sim_instruments.bias.b2900 import B2900
from sim_instruments.probers.wafer import Wafer
from sim_instruments.protocol.instrument import Instrument
from sim_instruments.rig import TERMINALS, Rig
from sim_instruments.spec import Role
from sim_instruments.vna.pna import Pna
from sim_instruments.vna.zna import Zna, Znb


@dataclass(frozen=True)
class Seat:
    instrument: Instrument
    family: str
    channel: int = 1


def wire(rig: Rig, wafer: Wafer) -> dict[Role, Seat]:
    outputs = {n: rig.connect(t, t) for n, t in enumerate(TERMINALS, 1)}
    smu = B2900(rig, TERMINALS, outputs)
    vna = {"pna": Pna, "zna": Zna, "znb": Znb}[rig.spec.vna or "pna"](rig, ("vna",))
    return {"gate": Seat(smu, "b2900", 1), "drain": Seat(smu, "b2900", 2), "vna": Seat(vna, "pna")}
