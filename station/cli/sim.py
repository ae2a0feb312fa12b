from pathlib import Path

from station.cli.common import note, print_table, warn
from station.errors import BadInput


def sim(*, bench: Path | None = None, write: Path | None = None, port: int | None = None) -> None:
    """Serve the simulated instruments on this machine's loopback address, until Ctrl-C.

    Any VISA client can talk to them. They keep their state when a client goes, as real ones do.

    Parameters
    ----------
    bench
        A simulated bench file that says which instruments to serve; the demo's if not given.
    write
        Write a bench file with their addresses, for `run`, `check` and `safe`.
    port
        The first of the ports to use, one for each role in turn; free ones if not given.
    """
    import sys
    import threading

    from station.config.bench import Bench
    from station.measure.bench.simulators import serving
    from station.measure.signals import signals_calling

    config = Bench.load(bench) if bench else Bench.example()
    if not config.starts_simulators:
        raise BadInput(f'{bench} is not a simulated bench: its resources must be "simulated".')
    ended = threading.Event()
    with signals_calling(ended.set, ended.set), serving(config, port, write) as (simulators, wired):
        print_table([(role, link.driver, link.resource) for role, link in wired.connections.items()])
        sys.stdout.flush()
        note(f"Serving{f' the bench of {write}' if write else ''}. Ctrl-C ends it.")
        reported = 0
        while not ended.wait(0.2):
            for violation in simulators.violations[reported:]:
                reported += 1
                warn(f"The simulated device was mistreated: {violation}")
