"""A bare socket client, so that these tests owe nothing to our drivers."""

import socket

import numpy as np


class Client:
    def __init__(self, bench, role):
        endpoint = bench.endpoints[role]
        self.terminator = b"\0" if endpoint.family == "pmu" else b"\n"
        self.socket = socket.create_connection(("127.0.0.1", endpoint.port), timeout=20)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.stream = self.socket.makefile("rb")

    def close(self):
        self.stream.close()
        self.socket.close()

    def write(self, message):
        self.socket.sendall(message.encode("latin-1") + self.terminator)

    def read(self):
        reply = bytearray()
        while (byte := self.stream.read(1)) != self.terminator:
            if not byte:
                raise EOFError
            reply += byte
        return reply.decode("latin-1")

    def ask(self, message):
        self.write(message)
        return self.read()

    def numbers(self, message):
        return np.array(self.ask(message).replace("\t", ",").replace(";", ",").split(","), float)

    def block(self, message, dtype):
        self.write(message)
        mark, digits = self.stream.read(2).decode()
        assert mark == "#"
        data = self.stream.read(int(self.stream.read(int(digits))))
        assert self.read() == ""
        return np.frombuffer(data, dtype)

    def error_after(self, message):
        """The first SCPI error code; it would take any reply to `message` for it, and so proves silence."""
        self.write(message)
        return int(self.ask("SYST:ERR?").split(",")[0])

    def do(self, message):
        assert self.error_after(message) == 0


def bias_b2900(client, vgs, vds):
    client.do(f"SENS1:CURR:PROT 0.02;:SOUR1:VOLT {vgs};:OUTP1 ON")
    client.do(f"SENS2:CURR:PROT 0.25;:SOUR2:VOLT {vds};:OUTP2 ON")
