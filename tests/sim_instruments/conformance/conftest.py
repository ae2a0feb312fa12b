from contextlib import closing

import pytest

from tests.sim_instruments.clients import bias_b2900


@pytest.fixture
def biased(start, connect):
    def biased(**settings):
        bench = start(**settings)
        bias_b2900(connect(bench, "gate"), -0.6, 3)
        return bench

    return biased


@pytest.fixture
def pymeasure(stack):
    def open_(driver, bench, role, terminations=True):
        ends = {"read_termination": "\n", "write_termination": "\n"} if terminations else {}
        instrument = driver(bench.endpoints[role].resource, visa_library="@py", timeout=10000, **ends)
        stack.enter_context(closing(instrument.adapter.connection))
        return instrument

    return open_


@pytest.fixture
def qcodes(stack):
    def open_(driver, bench, role):
        return stack.enter_context(closing(driver(role, bench.endpoints[role].resource, visalib="@py")))

    return open_


@pytest.fixture
def accepted(connect):
    """Asserts that a SCPI instrument refused nothing that the client sent."""

    def accepted(bench, role):
        assert connect(bench, role).ask("SYST:ERR:ALL?").lstrip("+") == '0,"No error"'

    return accepted
