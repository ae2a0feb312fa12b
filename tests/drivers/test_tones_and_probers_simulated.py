import numpy as np
import pytest

from drivers.errors import CommandRefused, OutOfRange
from drivers.roles import AnalyserSettings, DiePosition
from sim_instruments.faults import Fault
from sim_instruments.spec import Site, WaferSpec
from tests.drivers.simulated import simulated


@pytest.mark.parametrize(("source", "receiver"), [("mxg", "xseries"), ("smb", "fsw")])
def test_a_small_tone_has_the_gain_of_s21(source, receiver):
    with simulated(generator1=source, analyser=receiver, noise=0, output_loss_db=3) as wired:
        generator, analyser = wired["generator1"].generator(), wired["analyser"].analyser()
        wired.bias(-0.6, 3)
        analyser.configure(AnalyserSettings(reference_dbm=0))
        generator.set_tone(2.4e9, -35)
        assert not generator.is_on() and analyser.level_dbm(2.4e9) < -90
        generator.rf_on()
        gain = 20 * np.log10(abs(wired.bench.true_s(-0.6, 3, 2.4e9)[0, 1, 0]))
        assert analyser.level_dbm(2.4e9) == pytest.approx(-35 + gain - 3, abs=0.05)
        analyser.configure(AnalyserSettings(reference_dbm=0, attenuation_db=20))
        wired.bench.inject(Fault("sentinel", role="analyser"))
        assert analyser.level_dbm(2.4e9) is None
        with pytest.raises(OutOfRange):
            analyser.level_dbm(300e9)
        generator.rf_off()
        assert "generator1" not in wired.bench.outputs_on


@pytest.mark.parametrize("family", ["sentio", "velox"])
def test_the_prober_reaches_the_die_whatever_happens_to_the_step(family):
    wafer = WaferSpec(sites=(Site(), Site("open")), defects=())
    with simulated(prober=family, wafer=wafer, noise=0) as wired:
        prober, bench = wired["prober"].prober(), wired.bench
        for x, site, kind in ((1, 1, None), (2, 0, "drop"), (3, 0, "garbage")):
            prober.separate()
            if kind:
                bench.inject(Fault(kind, match="step"))
            prober.step_to(DiePosition(x, 4, site))
            assert not prober.in_contact()
            prober.contact()
            assert prober.in_contact() and prober.position() == DiePosition(x, 4, site)
        assert len(bench.faults_struck) == 2
        gate, drain = wired.bias(-0.6, 3)
        assert drain.measure().current == pytest.approx(bench.truth(-0.6, 3, (3, 4, 0))["ids"], rel=1e-3)
        drain.output_off()
        gate.output_off()
        with pytest.raises(CommandRefused, match="in contact"):
            prober.step_to(DiePosition(0, 0))
        prober.separate()
        with pytest.raises(CommandRefused, match="refused"):
            prober.step_to(DiePosition(99, 0))
