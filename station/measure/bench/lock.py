"""One process to an instrument. The locks are the operating system's, so a killed process holds none."""

import hashlib
import os
import tempfile
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from station.errors import BenchBusy, StorageFault


def _folder() -> Path:
    """The same for every user of the machine."""
    if chosen := os.environ.get("FETSTATION_LOCKS"):
        return Path(chosen)
    shared = os.environ.get("PROGRAMDATA", tempfile.gettempdir()) if os.name == "nt" else "/tmp"
    return Path(shared) / "fetstation-locks"


def _note(key: str) -> Path:
    """Names the owner while there is one. The lock is the file beside it."""
    return _folder() / hashlib.sha256(key.encode(errors="replace")).hexdigest()[:24]


def _lock_of(note: Path) -> BaseFileLock:
    return FileLock(note.with_suffix(".lock"), timeout=0, mode=0o666, thread_local=False)


def was_abandoned(key: str) -> bool:
    """Whether the last owner was killed: its note is there, and its lock is free."""
    note = _note(key)
    with suppress(OSError):  # a Timeout too
        if note.exists():
            with _lock_of(note):
                return note.exists()
    return False


class Locks:
    def __init__(self) -> None:
        self._held: dict[str, BaseFileLock] = {}

    def take(self, key: str, what: str) -> None:
        """`what` names the thing for the user."""
        if key in self._held:
            return
        path = _note(key)
        lock = _lock_of(path)
        try:
            if not path.parent.is_dir():
                path.parent.mkdir(parents=True, exist_ok=True)
                with suppress(OSError):
                    path.parent.chmod(0o777)
            lock.acquire()
        except Timeout:
            raise BenchBusy(f"{what} is in use by {_owner(path)}. Wait for it to end, or stop it.") from None
        except OSError as error:
            cure = "Set FETSTATION_LOCKS to a folder that all users of the bench can write."
            raise StorageFault(f"{what} cannot be locked in {path.parent}: {error}. {cure}") from error
        self._held[key] = lock
        with suppress(OSError):  # only a courtesy, and `safe` must work on a full disk
            path.unlink(missing_ok=True)
            with path.open("x", encoding="utf-8") as file:
                file.write(f"process {os.getpid()} since {datetime.now():%Y-%m-%d %H:%M:%S}")

    def release(self) -> None:
        while self._held:
            lock = self._held.popitem()[1]
            with suppress(OSError):
                Path(lock.lock_file).with_suffix("").unlink()
            lock.release()


def _owner(path: Path) -> str:
    with suppress(OSError, ValueError):
        return path.read_text(encoding="utf-8")[:80] or "another process"
    return "another process"
