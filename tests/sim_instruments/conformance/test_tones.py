import numpy as np
import pytest
from pymeasure.instruments.rohdeschwarz.fsseries import FSW
from qcodes.instrument_drivers.Keysight import KeysightN5183B, KeysightN9030B
from qcodes.instrument_drivers.rohde_schwarz import RohdeSchwarzSGS100A

FREQ, DBM, LOSS = 2.4e9, -20, 25


def expected_level(bench):
    return pytest.approx(DBM - LOSS + 20 * np.log10(abs(bench.true_s(-0.6, 3, FREQ)[0, 1, 0])), abs=0.01)


def test_qcodes_keysight_generator_and_analyser(biased, qcodes, accepted):
    bench = biased(generator1="mxg", analyser="xseries", input_loss_db=LOSS)
    generator = qcodes(KeysightN5183B, bench, "generator1")
    generator.frequency(FREQ)
    generator.power(DBM)
    generator.rf_output(True)
    assert generator.rf_output()
    analyser = qcodes(KeysightN9030B, bench, "analyser").sa
    analyser.setup_swept_sa_sweep(FREQ - 1e6, FREQ + 3e6, 201)
    trace = analyser.trace()
    assert (trace.argmax(), trace.max()) == (50, expected_level(bench))
    accepted(bench, "generator1")
    accepted(bench, "analyser")


def test_qcodes_rs_generator_and_pymeasure_rs_analyser(biased, qcodes, pymeasure, accepted):
    bench = biased(generator1="smb", analyser="fsw", input_loss_db=LOSS)
    generator = qcodes(RohdeSchwarzSGS100A, bench, "generator1")
    generator.frequency(FREQ)
    generator.power(DBM)
    generator.on()
    assert generator.status()
    analyser = pymeasure(FSW, bench, "analyser")
    analyser.freq_center, analyser.freq_span, analyser.continuous_sweep_enabled = FREQ, 1e6, False
    analyser.single_sweep()
    marker = analyser.create_marker()
    marker.x = FREQ
    assert marker.y == expected_level(bench)
    freq, levels = analyser.read_trace()
    assert (freq[levels.argmax()], levels.max()) == (pytest.approx(FREQ), expected_level(bench))
    accepted(bench, "generator1")
    accepted(bench, "analyser")
