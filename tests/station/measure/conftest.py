import pytest

from db.store import Store
from station.measure.bench.open_bench import OpenBench
from tests.station.measure.benches import bench_with


@pytest.fixture(autouse=True)
def private_locks(tmp_path, monkeypatch):
    monkeypatch.setenv("FETSTATION_LOCKS", str(tmp_path / "locks"))


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "runs.db") as opened:
        yield opened


@pytest.fixture
def open_bench():
    """Opens simulated benches. At the end, none may have harmed its device."""
    opened = []

    def make(**tables):
        opened.append(OpenBench(bench_with(**tables)))
        return opened[-1]

    yield make
    for bench in opened:
        bench.simulators.revive()
        bench.close()
        assert not bench.simulators.violations
        assert not bench.simulators.outputs_on
