from contextlib import ExitStack, closing

import pytest

from sim_instruments.bench import SimulatedBench
from sim_instruments.spec import BenchSpec
from tests.sim_instruments.clients import Client


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def start(stack):
    """Starts a bench: without noise, unless asked."""
    return lambda **settings: stack.enter_context(SimulatedBench(BenchSpec(**{"noise": 0.0} | settings)))


@pytest.fixture
def connect(stack):
    return lambda bench, role: stack.enter_context(closing(Client(bench, role)))
