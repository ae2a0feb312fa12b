"""The order of a prober's moves, whatever its command language."""

from abc import ABC, abstractmethod

from drivers.errors import CommandRefused, LinkError
from drivers.instrument import Instrument
from drivers.roles import DiePosition, Prober

# Moves take longer than replies: with the default timeout, a minute for a lift and five for a step.
LIFT_TIMEOUTS = 12
STEP_TIMEOUTS = 60
_CONTACT_MARGIN = 5.0  # µm below the contact height at which the needles may still touch


class SteppingProber(Instrument, ABC):
    def prober(self) -> Prober:
        return self

    def in_contact(self) -> bool:
        return self._height_above_contact() > -_CONTACT_MARGIN

    def separate(self) -> None:
        self._move_to_separation()
        if self.in_contact():
            raise CommandRefused(f"{self.link.name} is still in contact. Check its separation height.")

    def contact(self) -> None:
        self._move_to_contact()
        if not self.in_contact():
            raise CommandRefused(f"{self.link.name} did not reach its contact height.")

    def step_to(self, target: DiePosition) -> None:
        if self.in_contact():
            raise CommandRefused(f"{self.link.name} will not step in contact: remove the bias and separate.")
        for spare in range(self.link.retries, -1, -1):
            # Before every try, since a prober may end a step in contact by itself.
            self.separate()
            try:
                self._step(target)
                break
            except LinkError:
                if not spare:
                    raise
        if self.in_contact():
            self.separate()
        if (reached := self.position()) != target:
            raise CommandRefused(
                f"{self.link.name} was sent to {_named(target)} but is at {_named(reached)}."
            )

    @abstractmethod
    def position(self) -> DiePosition: ...

    @abstractmethod
    def _height_above_contact(self) -> float:
        """Of the chuck, in µm; negative when separated."""

    @abstractmethod
    def _move_to_separation(self) -> None: ...

    @abstractmethod
    def _move_to_contact(self) -> None: ...

    @abstractmethod
    def _step(self, target: DiePosition) -> None:
        """Sent at most once."""


def _named(position: DiePosition) -> str:
    return f"die ({position.x}, {position.y}), site {position.site}"
