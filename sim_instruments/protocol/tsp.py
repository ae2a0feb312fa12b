"""The part of Keithley's Test Script Processor that bias drivers use: assignments, calls and print."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sim_instruments.protocol.syntax import Refusal

_TOKEN = re.compile(r"""-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[A-Za-z_][\w.]*|"[^"]*"|'[^']*'|\S""")
_LITERALS = {"true": True, "false": False, "nil": None}
_DEEPEST_CALL = 20
Thunk = Callable[[], tuple[Any, ...]]


@dataclass(frozen=True)
class Attribute:
    get: Callable[[], Any]
    set: Callable[[Any], None] | None = None


def _runtime_error(detail: str) -> Refusal:
    return Refusal(-286, f"TSP Runtime error at line 1: {detail}")


class Interpreter:
    """A line is compiled whole, then run up to its first error. An unknown name is an error."""

    def __init__(self) -> None:
        self.attributes: dict[str, Attribute] = {}
        self.functions: dict[str, Callable[..., tuple[Any, ...] | None]] = {}
        self.constants: dict[str, Any] = dict(_LITERALS)
        self._variables: dict[str, Any] = {}
        self._tokens: list[str] = []

    def run(self, line: str) -> None:
        self._tokens = _TOKEN.findall(line)[::-1]
        statements = []
        while self._tokens:
            if not self._skip(";"):
                statements.append(self._statement())
        for statement in statements:
            statement()

    def _skip(self, token: str) -> bool:
        found = self._tokens[-1:] == [token]
        if found:
            self._tokens.pop()
        return found

    def _syntax_error(self) -> Refusal:
        near = self._tokens[-1] if self._tokens else "<eof>"
        return Refusal(-285, f"TSP Syntax error at line 1: unexpected symbol near `{near}'")

    def _name(self) -> str:
        if not self._tokens or not re.match("[A-Za-z_]", self._tokens[-1]):
            raise self._syntax_error()
        return self._tokens.pop()

    def _statement(self) -> Callable[[], object]:
        names = [self._name()]
        if self._skip("("):
            return self._call(names[0], 0)
        while self._skip(","):
            names.append(self._name())
        if not self._skip("="):
            raise self._syntax_error()
        values = self._list(0)

        def assign() -> None:
            for name, value in zip(names, values() + (None,) * len(names), strict=False):
                self._write(name, value)

        return assign

    def _list(self, depth: int) -> Thunk:
        """As in Lua, only the last expression gives more than one value."""
        parts = [self._expression(depth)]
        while self._skip(","):
            parts.append(self._expression(depth))
        return lambda: (*((*part(), None)[0] for part in parts[:-1]), *parts[-1]())

    def _expression(self, depth: int) -> Thunk:
        token = self._tokens[-1] if self._tokens else ""
        if re.match(r"""-?\.?\d|["'].""", token):
            literal = token[1:-1] if token[0] in "\"'" else float(token)
            self._tokens.pop()
            return lambda: (literal,)
        name = self._name()
        return self._call(name, depth + 1) if self._skip("(") else lambda: (self._read(name),)

    def _call(self, name: str, depth: int) -> Thunk:
        arguments: Thunk = tuple
        if not self._skip(")"):
            if depth > _DEEPEST_CALL:
                raise self._syntax_error()
            arguments = self._list(depth)
            if not self._skip(")"):
                raise self._syntax_error()

        def call() -> tuple[Any, ...]:
            if name not in self.functions:
                raise _runtime_error(f"attempt to call `{name}' (a nil value)")
            return self.functions[name](*arguments()) or ()

        return call

    def _read(self, name: str) -> Any:
        if name in self.attributes:
            return self.attributes[name].get()
        for known in (self.constants, self._variables):
            if name in known:
                return known[name]
        raise _runtime_error(f"`{name}' is not defined")

    def _write(self, name: str, value: Any) -> None:
        if "." not in name:
            self._variables[name] = value
        elif name in self.attributes and (write := self.attributes[name].set):
            write(value)
        else:
            raise _runtime_error(f"cannot modify `{name}'")
