"""MPI probers under SENTIO."""

from collections.abc import Callable
from typing import TypeVar

from drivers.errors import CommandRefused
from drivers.link import Link
from drivers.probers.base import LIFT_TIMEOUTS, STEP_TIMEOUTS, SteppingProber
from drivers.roles import DiePosition, Identity
from drivers.values import integer, number

T = TypeVar("T")

_ERROR_BITS = 1023  # the higher ones only mark the last die or site


class Sentio(SteppingProber):
    makers = "MPI"
    models = "Sentio"

    def __init__(self, link: Link, identity: Identity) -> None:
        super().__init__(link, identity)
        link.greet_with("*RCS 1", answered=False)  # chooses SENTIO's own command set

    def position(self) -> DiePosition:
        _, x, y = self._ask("map:die:get_current_index", _three_integers)
        return DiePosition(x, y, self._ask("map:die:get_current_subsite", integer))

    def _height_above_contact(self) -> float:
        return self._ask("get_chuck_z C", number)

    def _move_to_separation(self) -> None:
        self._ask("move_chuck_separation", number, LIFT_TIMEOUTS)

    def _move_to_contact(self) -> None:
        self._ask("move_chuck_contact", number, LIFT_TIMEOUTS)

    def _step(self, target: DiePosition) -> None:
        command = f"map:step_die {target.x:d}, {target.y:d}, {target.site:d}"
        self._ask(command, _three_integers, STEP_TIMEOUTS, repeat=False)

    def _ask(self, command: str, parse: Callable[[str], T], timeouts: int = 1, repeat: bool = True) -> T:
        def unwrap(reply: str) -> T:
            code, _, text = reply.split(",", 2)
            if error := int(code) & _ERROR_BITS:
                raise CommandRefused(f"{self.link.name} refused {command!r}: {error}, {text}")
            return parse(text)

        return self.link.query(command, unwrap, timeout=timeouts * self.link.timeout, repeat=repeat)


def _three_integers(text: str) -> tuple[int, int, int]:
    first, second, third, *_ = map(integer, text.split(","))
    return first, second, third
