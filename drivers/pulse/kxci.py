"""The Keithley 4200A's external control interface, KXCI."""

from collections.abc import Callable
from typing import TypeVar

from drivers.errors import CommandRefused
from drivers.link import Link

T = TypeVar("T")

_LAST_ERROR = ":ERROR:LAST:GET"


def _acknowledged(reply: str) -> None:
    if reply != "ACK":
        raise ValueError("expected ACK")


def _error_text(reply: str) -> str | None:
    if reply in ("", "ACK"):
        return None
    if not reply.isprintable() or not reply.isascii() or not any(c.isalpha() for c in reply):
        raise ValueError("no error text")
    return reply


class Kxci:
    def __init__(self, link: Link) -> None:
        self.link = link
        link.error_query = (_LAST_ERROR, _error_text)

    def write(self, command: str, *, repeat: bool = True) -> None:
        """Over Ethernet every setting is acknowledged, even one that is refused; over GPIB none is."""
        if self.link.is_socket:
            self.link.query(command, _acknowledged, repeat=repeat)
        else:
            self.link.write(command)

    def send(self, *commands: str) -> None:
        """Settings, and a check that all were taken."""
        self.write(":ERROR:LAST:CLEAR")
        for command in commands:
            self.write(command)
        self.raise_error("a setting")

    def raise_error(self, what: str) -> None:
        if error := self.link.query(_LAST_ERROR, _error_text):
            raise CommandRefused(f"{self.link.name} refused {what}: {error}")

    def query(self, command: str, parse: Callable[[str], T]) -> T:
        return self.link.query(command, parse)
