"""Questions from a thread to the person at the bench."""

from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from dataclasses import dataclass, field

from station.tui.control.events import Emit


@dataclass(frozen=True)
class Question:
    title: str
    text: str
    choices: tuple[str, ...]  # the first is the usual one, and the last the way out
    answer: Future[str] = field(default_factory=Future)


class Operator:
    def __init__(self, emit: Emit) -> None:
        self._emit = emit
        self._open: list[Question] = []
        self._gone = False

    def ask(self, title: str, text: str, *choices: str, unless: Callable[[], bool] = bool) -> str:
        """Blocks. A question that is withdrawn gets its last choice, as does one `unless` rules out."""
        question = Question(title, text, choices)
        self._open.append(question)
        try:
            if self._gone or unless():  # only now, or a withdrawal could slip in between
                return choices[-1]
            self._emit(question)
            with suppress(CancelledError):
                return question.answer.result()
            return choices[-1]
        finally:
            self._open.remove(question)

    def withdraw(self, *, for_good: bool = False) -> None:
        self._gone |= for_good
        for question in tuple(self._open):
            question.answer.cancel()
