"""A log of every command and reply."""

import logging
import threading
from contextlib import suppress
from datetime import datetime
from pathlib import Path


class Transcript:
    """Appends a line an event: time, resource, `>` sent, `<` received or `!` trouble, and the text.

    Several links may share one. If the disk fails the log ends, because a shutdown must still go through.
    """

    def __init__(self, path: str | Path) -> None:
        self._file = Path(path).open("a", encoding="utf-8", buffering=1)  # noqa: SIM115
        self._lock = threading.RLock()

    def record(self, resource: str, mark: str, text: str) -> None:
        stamp = datetime.now().astimezone().isoformat(timespec="milliseconds")
        with self._lock:
            if self._file.closed:
                return
            try:
                self._file.write(f"{stamp} {resource} {mark} {text.encode('unicode_escape').decode()}\n")
            except OSError as error:
                logging.getLogger(__name__).warning("The transcript %s ends here: %s", self._file.name, error)
                self.close()

    def close(self) -> None:
        with self._lock, suppress(OSError):
            self._file.close()
