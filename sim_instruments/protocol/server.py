"""Loopback TCP servers, one port for each instrument and one thread for each connection."""

import contextlib
import selectors
import socket
import threading
import time

from sim_instruments.protocol.instrument import Instrument

HOST = "127.0.0.1"
_GARBAGE = b"\xf3\x1b?~%\xfe,g@rb\x7fge"
_LONGEST_MESSAGE = 1 << 20


class Server:
    def __init__(self) -> None:
        self._selector = selectors.DefaultSelector()
        self._wake, self._alarm = socket.socketpair()
        self._selector.register(self._wake, selectors.EVENT_READ)
        self._stopping = threading.Event()
        self._acceptor = threading.Thread(target=self._accept, name="sim-accept", daemon=True)
        self._links: dict[socket.socket, threading.Thread] = {}

    def listen(self, instrument: Instrument, port: int) -> int:
        listener = socket.create_server((HOST, port))
        self._selector.register(listener, selectors.EVENT_READ, instrument)
        return listener.getsockname()[1]

    def start(self) -> None:
        self._acceptor.start()

    def stop(self) -> None:
        self._stopping.set()
        self._alarm.close()
        if self._acceptor.is_alive():
            self._acceptor.join()
        for key in list(self._selector.get_map().values()):
            assert isinstance(key.fileobj, socket.socket)
            key.fileobj.close()
        self._selector.close()
        for link, thread in self._links.copy().items():
            with contextlib.suppress(OSError):
                link.shutdown(socket.SHUT_RDWR)
            thread.join()

    def _accept(self) -> None:
        while True:
            for key, _ in self._selector.select():
                if key.fileobj is self._wake:
                    return
                assert isinstance(key.fileobj, socket.socket)
                try:
                    link, _ = key.fileobj.accept()
                except OSError:
                    continue  # the client has given up already
                thread = threading.Thread(target=self._serve, args=(link, key.data), daemon=True)
                self._links[link] = thread
                thread.start()

    def _serve(self, link: socket.socket, instrument: Instrument) -> None:
        pending = b""
        try:
            with link, contextlib.suppress(OSError):
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                while (received := link.recv(65536)) and len(pending) < _LONGEST_MESSAGE:
                    *messages, pending = (pending + received).split(instrument.terminator)
                    for message in messages:
                        if text := message.decode("latin-1").strip():
                            self._answer(link, instrument, text)
        finally:
            del self._links[link]

    def _answer(self, link: socket.socket, instrument: Instrument, text: str) -> None:
        rig = instrument.rig
        with rig.lock:
            command = rig.traffic.record(instrument.roles, text)
            fault = None if instrument.dead else rig.traffic.strike(command, "drop", "dead", "callback")
            instrument.dead |= fault is not None and fault.kind == "dead"
            if instrument.dead:
                return
        if fault and fault.kind == "drop":
            raise ConnectionAbortedError
        if fault and fault.callback:
            fault.callback()
        with rig.lock:
            reply = instrument.handle(command)
            fault = None if reply is None else rig.traffic.strike(command, "timeout", "late", "garbage")
            pause = instrument.free_at - time.monotonic()
        kind = fault.kind if fault else None
        if fault and kind == "late":
            pause += fault.delay
        if pause > 0:
            self._stopping.wait(pause)
        if reply is not None and kind != "timeout":
            link.sendall((_GARBAGE if kind == "garbage" else reply) + instrument.terminator)
