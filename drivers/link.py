"""The one way to an instrument: exchanges that have a deadline and recover from a failed link."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from pyvisa import VisaIOError
from pyvisa.constants import StatusCode

from drivers.errors import BadReply, CommandRefused, LinkError, Unsupported
from drivers.session import IO_ERRORS, Session
from drivers.transcript import Transcript

T = TypeVar("T")

_WAIT_SLICE = 0.1  # how soon a wait gives way to an emergency
_RECONNECT_PAUSE = 0.05


class Link:
    """A VISA resource, shared by all roles of one instrument and safe to use from several threads.

    A session is used again only after an exchange that ended cleanly. After a timeout, a reply that does
    not parse or an exception from a signal handler it is closed, so a late reply never answers a later query.
    """

    def __init__(
        self,
        resource: str,
        *,
        backend: str = "@py",
        timeout: float = 5.0,
        retries: int = 2,
        transcript: Transcript | None = None,
    ) -> None:
        if not 0 < timeout < 1e6 or retries < 0:
            raise Unsupported(f"{resource}: the timeout must be positive, and the retries not negative.")
        self.resource = resource
        self.name = resource  # for messages; the model is added once it is known
        self.timeout = timeout
        self.retries = retries
        self.termination = "\n"
        # The query for the instrument's own last error, and a parser that gives None if there is none.
        self.error_query: tuple[str, Callable[[str], str | None]] | None = None
        self.lock = threading.RLock()  # hold it to keep several exchanges together
        self._backend = backend
        self._transcript = transcript
        self._session: Session | None = None
        self._clean = True
        self._closed = False
        self._greeting: tuple[str, bool] | None = None
        self._emergencies: list[int] = []  # the threads that are switching something off

    @property
    def is_socket(self) -> bool:
        return self.resource.upper().endswith("::SOCKET")

    def close(self) -> None:
        with self.lock:
            self._closed = True
            self._drop()

    def greet_with(self, message: str, *, answered: bool) -> None:
        """Begin every session from now on with `message`, for software that wants its clients to sign in."""
        with self.lock:
            self._greeting = (message, answered)
            self._drop()

    @contextmanager
    def emergency(self) -> Iterator[None]:
        """Take the link to switch something off. Another thread's waiting or retrying ends in a LinkError."""
        self._emergencies.append(threading.get_ident())
        try:
            with self.lock:
                yield
        finally:
            self._emergencies.remove(threading.get_ident())

    def write(self, message: str) -> None:
        """Send a message that has no reply and may be repeated. Only a later query shows that it arrived."""
        self._exchange(message, None, None, True)

    def query(
        self, message: str, parse: Callable[[str], T], *, timeout: float | None = None, repeat: bool = True
    ) -> T:
        """`parse` raises ValueError for a reply that makes no sense. `repeat=False`: send at most once."""
        return self._exchange(message, partial(self._receive_line, parse), timeout, repeat)

    def query_block(self, message: str, parse: Callable[[bytes], T]) -> T:
        def receive(session: Session) -> T:
            data = session.read_block()
            self._record("<", f"[block of {len(data)} bytes]")
            return parse(data)

        return self._exchange(message, receive, None, True)

    def _receive_line(self, parse: Callable[[str], T], session: Session) -> T:
        reply = session.read_line()
        self._record("<", reply)
        try:
            return parse(reply)
        except ValueError as error:
            shown = reply if len(reply) <= 80 else f"{reply[:80]}..."
            raise ValueError(f"{shown!r} ({error})") from error

    def _exchange(
        self, message: str, receive: Callable[[Session], T] | None, timeout: float | None, repeat: bool
    ) -> T:
        if not message.isascii() or not message.isprintable():
            raise Unsupported(f"{self.name}: {message!r} holds characters that cannot be sent.")
        timeout = timeout or self.timeout
        with self.lock:
            if self._closed:
                raise LinkError(f"{self.name}: the link is closed.")
            spare = self.retries if repeat else 0
            while True:
                try:
                    return self._attempt(message, receive, timeout)
                except (*IO_ERRORS, ValueError) as error:
                    cause = error
                failure = self._failure(message, cause, timeout)
                self._record("!", str(failure))
                self._drop()
                if self._must_give_way():
                    raise failure from cause
                # A switch-off is tried again whatever the error queue holds.
                if not self._emergencies and not self._raise_own_error(message):
                    spare -= 1
                if spare <= 0:
                    raise failure from cause
                spare -= 1
                if isinstance(cause, ConnectionError):
                    time.sleep(_RECONNECT_PAUSE)

    def _attempt(self, message: str, receive: Callable[[Session], T] | None, timeout: float) -> T:
        return self._converse(self._usable_session(), message, receive, timeout)

    def _converse(
        self, session: Session, message: str, receive: Callable[[Session], T] | None, timeout: float
    ) -> T:
        self._clean = False
        self._record(">", message)
        session.write(message, timeout)
        result = None
        if receive:
            deadline = time.monotonic() + timeout
            while not session.reply_begins_within(min(_WAIT_SLICE, max(deadline - time.monotonic(), 0))):
                if self._must_give_way():
                    raise InterruptedError("the link was needed to switch off")
                if time.monotonic() >= deadline:
                    raise TimeoutError
            result = receive(session)
        self._clean = True
        return result  # type: ignore[return-value]

    def _usable_session(self) -> Session:
        if self._session and (not self._clean or self._session.is_stale()):
            self._drop()
        if self._session is None:
            self._session = Session(self.resource, self._backend, self.termination, self.timeout)
            if not self._clean:
                self._session.discard_late_replies()
            if self._greeting:
                message, answered = self._greeting
                receive = partial(self._receive_line, str) if answered else None
                self._converse(self._session, message, receive, self.timeout)
        return self._session

    def _drop(self) -> None:
        session, self._session = self._session, None
        if session:
            session.close()

    def _must_give_way(self) -> bool:
        return bool(self._emergencies) and threading.get_ident() not in self._emergencies

    def _raise_own_error(self, message: str) -> bool:
        """A refused query looks like a timeout, so ask why. False if that gets no answer either."""
        if self.error_query is None:
            return True
        query, parse = self.error_query
        try:
            reported = self._attempt(query, partial(self._receive_line, parse), self.timeout)
        except (*IO_ERRORS, ValueError):
            self._drop()
            return False
        if reported:
            raise CommandRefused(f"{self.name} refused {message!r}: {reported}")
        return True

    def _failure(self, message: str, cause: Exception, timeout: float) -> LinkError:
        if isinstance(cause, ValueError):
            return BadReply(f"{self.name} gave a bad reply to {message!r}: {cause}")
        timed_out = isinstance(cause, VisaIOError) and cause.error_code == StatusCode.error_timeout
        if timed_out or isinstance(cause, TimeoutError):
            return LinkError(f"{self.name} did not answer {message!r} within {timeout:.3g} s.")
        return LinkError(f"{self.name} did not answer {message!r}: {cause}.")

    def _record(self, mark: str, text: str) -> None:
        if self._transcript:
            self._transcript.record(self.resource, mark, text)
