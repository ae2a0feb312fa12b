"""The files of a predicted size."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from models.scalable.bias import describe_bias
from models.scalable.four_port import PORTS, four_port_s, loaded_s
from models.scalable.geometry import scale_model
from models.scalable.result import FourPortResult
from station.formats.csv_writer import write_columns
from station.formats.own_files import Own
from station.formats.touchstone import SIMULATED, write_touchstone
from station.pipeline.model_file import write_model
from station.pipeline.result import FetModel
from station.scaling.loads import describe_load
from station.scaling.prediction import Prediction


def write_prediction(out: Path, model: FetModel, prediction: Prediction, base: FourPortResult) -> list[Path]:
    p, freq = prediction, prediction.response.freq
    comments = [
        f"Predicted by fet-station, not measured: {p.target}, from {model.device.name} ({p.reference})",
        *([SIMULATED] if p.simulated else []),
        describe_bias(p.vgs, p.vds),
    ]
    loads = [f"Source {port} to ground: {describe_load(load)}" for port, load in enumerate(p.loads, start=1)]
    two_port = loaded_s(p.circuit, p.elements, freq, *(load.at(freq) for load in p.loads))
    four_port = four_port_s(p.circuit, p.elements, freq)
    files = [out / "scaled.s2p", out / "scaled.s4p"]
    for file, kind in {**dict.fromkeys(files, Own.SCALED), out / "scaled.csv": Own.ELEMENTS}.items():
        kind.may_replace(file)
    write_touchstone(files[0], freq, two_port, comments=[*comments, *loads])
    write_touchstone(files[1], freq, four_port, comments=[*comments, f"Ports: {', '.join(PORTS)}"])
    if base.fixture is None:
        small = scale_model(model.linear, p.reference, p.target, p.rg_rule)
        shell = {name: np.full(len(small.vgs), value) for name, value in small.extrinsic.items()}
        columns = {"vgs": small.vgs, "vds": small.vds, "ids": small.ids, **small.intrinsic, **shell}
        files.append(out / "scaled.csv")
        write_columns(files[-1], {name: values[small.usable].tolist() for name, values in columns.items()})
    if p.fitted:
        provenance = replace(model.provenance, simulated=p.simulated)
        files.append(write_model(replace(model, scalable=base, provenance=provenance), out / "scalable.json"))
    return files
