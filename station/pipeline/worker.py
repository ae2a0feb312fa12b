"""Modelling in a process of its own, so that it never delays a measurement or a shutdown.

A plain subprocess rather than multiprocessing, which would import the caller's script a second time and
cannot start under Textual's replaced stderr. The pickles travel only on the pipes between the two.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from station.errors import Interrupted, NotModelled, StationError, as_station_error
from station.pipeline.events import Listener, ModelEvent, ignore

if TYPE_CHECKING:
    from station.pipeline.result import Outcome
    from station.pipeline.settings import ModelSettings


def model_in_worker(
    location: str,
    run_id: int,
    settings: "ModelSettings",
    out: Path | None = None,
    on_event: Listener = ignore,
    cancel: threading.Event | None = None,
) -> "Outcome":
    """As `model_run`, blocking until it ends or `cancel` is set."""
    again = f"run {run_id} is stored; model it with `fetstation model --run {run_id}`"
    # -P keeps the working folder off the path: a `models` or `db` folder there would shadow ours.
    command = [sys.executable, "-P", "-m", __name__]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    pipe = subprocess.PIPE
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=environment
    ) as worker:
        if cancel:
            threading.Thread(target=_kill_on, args=(cancel, worker), daemon=True).start()
        try:
            answer = _converse(worker, (location, run_id, settings, out), on_event)
        finally:
            worker.kill()
    if isinstance(answer, StationError):
        raise answer
    if answer is not None:
        return answer
    if cancel and cancel.is_set():
        raise Interrupted(f"modelling was stopped; {again}")
    raise NotModelled(f"the modelling process ended early (code {worker.returncode}); {again}")


def _converse(worker: subprocess.Popen[bytes], request: Any, on_event: Listener) -> Any:
    """The worker's last word, or None if it died first."""
    assert worker.stdin and worker.stdout
    with suppress(OSError), worker.stdin:
        pickle.dump(request, worker.stdin)
    while True:
        try:
            message = pickle.load(worker.stdout)
        except (EOFError, pickle.UnpicklingError):
            return None
        if not isinstance(message, ModelEvent):
            return message
        on_event(message)


def _kill_on(cancel: threading.Event, worker: subprocess.Popen[bytes]) -> None:
    while worker.poll() is None:
        if cancel.wait(0.1):
            worker.kill()
            return


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches us too, but the parent decides
    if hasattr(os, "nice"):
        os.nice(5)
    channel, sys.stdout = sys.stdout.buffer, sys.stderr

    def send(message: object) -> None:
        channel.write(pickle.dumps(message))
        channel.flush()

    location, run_id, settings, out = pickle.load(sys.stdin.buffer)
    try:
        from db.store import Store
        from station.pipeline.modelling import model_run

        with Store(location, create=False) as store:
            send(model_run(store, run_id, settings, out, send))
    except Exception as error:
        cause = as_station_error(error) or f"{type(error).__name__}: {error}"
        send(
            error if isinstance(error, NotModelled) else NotModelled(f"run {run_id} is stored, but: {cause}")
        )


if __name__ == "__main__":
    _serve()
