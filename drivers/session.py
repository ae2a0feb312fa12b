"""One open VISA session, and all that pyvisa and pyvisa-py need to be told. Only `Link` uses it."""

import select
import socket
from contextlib import nullcontext, suppress

import pyvisa
from pyvisa.constants import StatusCode
from pyvisa.resources import MessageBasedResource, TCPIPSocket

from drivers.errors import Unsupported

IO_ERRORS = (pyvisa.Error, OSError, EOFError)
_LONGEST_REPLY = 1 << 24
_BAD_ADDRESS = (StatusCode.error_invalid_resource_name, StatusCode.error_nonsupported_operation)


class Session:
    def __init__(self, resource: str, backend: str, termination: str, timeout: float) -> None:
        self._resource = _open(resource, backend, timeout)
        self._resource.read_termination = termination
        self._termination = termination.encode()
        self._timeout: float | None = None
        # pyvisa-py refuses the VISA attribute for TCP_NODELAY; other back ends set it by default.
        sessions = getattr(self._resource.visalib, "sessions", {})
        self._inner = sessions.get(self._resource.session)
        interface = getattr(self._inner, "interface", None)
        self._socket = interface if isinstance(interface, socket.socket) else None
        if self._socket:
            with suppress(OSError):
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def close(self) -> None:
        with suppress(*IO_ERRORS):
            self._resource.close()

    def discard_late_replies(self) -> None:
        """A new socket has none, and clearing one can loop for ever; on a bus they outlive the session."""
        if not isinstance(self._resource, TCPIPSocket):
            with suppress(*IO_ERRORS, NotImplementedError):
                self._resource.clear()

    def is_stale(self) -> bool:
        """Whether the peer has closed the socket or sent something that nobody asked for."""
        if self._socket is None:
            return False
        unread = getattr(self._inner, "_pending_buffer", b"")
        return bool(unread or select.select([self._socket], [], [], 0)[0])

    def write(self, message: str, timeout: float) -> None:
        if timeout != self._timeout:
            self._resource.timeout = max(1, round(1000 * timeout))
            self._timeout = timeout
        self._resource.write_raw(message.encode("latin-1") + self._termination)

    def reply_begins_within(self, seconds: float) -> bool:
        """True at once where only a read can tell. pyvisa-py would spin on a closed socket until timeout."""
        if self._socket is None:
            return True
        if not select.select([self._socket], [], [], seconds)[0]:
            return False
        if not self._socket.recv(1, socket.MSG_PEEK):
            raise ConnectionResetError("the instrument closed the connection")
        return True

    def read_line(self) -> str:
        line = self._resource.read_bytes(_LONGEST_REPLY, break_on_termchar=True)
        return line.decode("latin-1").strip("\0\r\n ")

    def read_block(self) -> bytes:
        """An IEEE 488.2 definite-length block, by its count: the data may hold the terminator."""
        head = self._resource.read_bytes(2, break_on_termchar=True)
        if not (head[:1] == b"#" and head[1:].isdigit() and head != b"#0"):
            raise ValueError(f"expected a binary block, got {head!r}...")
        size = int(self._resource.read_bytes(int(head[1:])))
        if not 0 < size <= _LONGEST_REPLY:
            raise ValueError(f"a binary block of {size} bytes")
        # pyvisa-py would end a read at every byte that equals the terminator, and copy the rest each time.
        with self._resource.read_termination_context("") if self._socket else nullcontext():
            data = self._resource.read_bytes(size)
        if self.read_line():
            raise ValueError("a binary block longer than its header says")
        return data


def _not_a_resource(resource: str) -> Unsupported:
    return Unsupported(f"{resource!r} is not a VISA resource such as TCPIP::192.0.2.10::5025::SOCKET.")


def _open(resource: str, backend: str, timeout: float) -> MessageBasedResource:
    *_, port, kind = ["", *resource.upper().split("::")]
    if kind == "SOCKET" and not (port.isdecimal() and 0 < int(port) < 65536):
        raise _not_a_resource(resource)
    try:
        # The manager is one object shared by the whole process, so it is never closed.
        manager = pyvisa.ResourceManager(backend)
    except (ValueError, OSError) as error:
        raise Unsupported(f"The VISA back end {backend!r} cannot be loaded: {error}") from error
    try:
        opened = manager.open_resource(resource, open_timeout=max(1, round(1000 * timeout)))
    except pyvisa.VisaIOError as error:
        if error.error_code in _BAD_ADDRESS:
            raise _not_a_resource(resource) from error
        raise
    except ValueError as error:
        raise Unsupported(f"{resource} cannot be opened: {' '.join(str(error).split())}") from error
    except Exception as error:
        # pyvisa-py reports a failed connection as a bare Exception or one of its own.
        if type(error) is Exception or type(error).__module__.startswith("pyvisa_py"):
            raise ConnectionError(str(error)) from error
        raise
    if not isinstance(opened, MessageBasedResource):
        opened.close()
        raise Unsupported(f"{resource} is not a message-based instrument.")
    return opened
