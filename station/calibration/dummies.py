"""Measuring the open and short dummies just as a plan measures the device."""

from pathlib import Path

from station.calibration.probing import Probing, Step
from station.config.plan import VnaSweep
from station.errors import BadInput
from station.formats.touchstone import SIMULATED, write_touchstone
from station.measure.calibration import judge_vna_correction, sweep_settings


class DummyProcedure:
    """Show each of `steps`' prompts and `measure` it, which writes its file."""

    steps = (Step("open_dummy"), Step("short_dummy"))

    def __init__(self, probing: Probing, vna: VnaSweep, folder: Path) -> None:
        self._probing = probing
        self._raw = vna.calibration == "station"
        self.files = {step: folder / f"{step.structure.removesuffix('_dummy')}.s2p" for step in self.steps}
        for path in self.files.values():
            if path.exists():
                raise BadInput(f"{path} exists already. Remove it, or choose another folder.")
        if vna.calibration == "vna" and vna.calibration_name:
            probing.vna.recall_calibration(vna.calibration_name)
        self.warnings = judge_vna_correction(vna, probing.vna.configure(sweep_settings(vna)).calibration)

    def measure(self, step: Step) -> None:
        sweep = self._probing.sweep(step)
        comments = ["Raw data, for use with a station calibration."] * self._raw
        comments += [SIMULATED] * (not self._probing.needs_operator)
        write_touchstone(self.files[step], sweep.freq, sweep.s, comments, digits=None)
