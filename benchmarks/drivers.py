"""What the drivers add to the instruments' own time, on simulators with realistic timing."""

import time
from collections.abc import Iterator

from benchmarks.harness import Row, show
from drivers.connect import connect
from drivers.roles import BiasSettings, SourceRange, SweepSettings
from sim_instruments.bench import SimulatedBench
from sim_instruments.spec import BenchSpec

BIASES = 12


def rows() -> Iterator[Row]:
    with (
        SimulatedBench(BenchSpec(timing="realistic")) as bench,
        connect(bench.endpoints["vna"].resource) as pna,
        connect(bench.endpoints["gate"].resource) as smu,
    ):
        vna, gate, drain = pna.vna(), smu.bias_channel(1), smu.bias_channel(2)
        vna.configure(SweepSettings(0.5e9, 40e9, 201, power_dbm=-25))
        for channel, span, volts in (
            (gate, SourceRange(-2, 0, 0.01), -0.6),
            (drain, SourceRange(0, 6, 0.2), 0),
        ):
            channel.configure(BiasSettings(span))
            channel.set_voltage(volts)
            channel.output_on()
        busy, messages, began = bench.busy_time, bench.command_count, time.perf_counter()
        for step in range(BIASES):
            drain.set_voltage(step / 4)
            gate.measure()
            drain.measure()
            vna.measure()
        took, busy = time.perf_counter() - began, bench.busy_time - busy
        trips = (bench.command_count - messages) / BIASES
        drain.output_off()
        gate.output_off()
    work = f"{BIASES} biases through the drivers alone, {trips:g} round trips each"
    yield Row(
        work, f"{took:.2f} s", f"{busy:.2f} s busy", f"{took / busy:.3f}x", "1.03x", took <= 1.03 * busy
    )


if __name__ == "__main__":
    raise SystemExit(not show(rows()))
