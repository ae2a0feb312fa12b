"""The tables and S-parameter files of `--out`."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from models.data import BiasPoint, Dataset, TwoPort
from models.small_signal.evaluate import model_s
from models.small_signal.result import SmallSignalResult
from station.errors import BadInput
from station.formats.csv_writer import write_columns
from station.formats.touchstone import SIMULATED, write_sweep
from station.pipeline.result import FetModel

_LEADING_ELEMENTS = ("Cgs", "Cgd", "Cds", "Ri", "gm", "tau", "gds")
_SWEEP_FILE = re.compile(r"p\d+\.s2p|bias\.csv")
_MADE_BY = "Written by fet-station"


def prepare_folder(out: Path) -> None:
    """Make `out`, and refuse it where writing would replace data that are not ours."""
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(f"--out {out}: cannot make this folder: {error.strerror}") from error
    for folder in (out / "measured", out / "fitted"):
        files = _sweep_files(folder)
        sweeps = [file for file in files if file.suffix == ".s2p"]
        if files and not (sweeps and all(map(_is_ours, sweeps))):
            raise BadInput(f"{folder} holds data that fet-station did not write; give another --out")


def _sweep_files(folder: Path) -> list[Path]:
    return [file for file in folder.glob("*") if _SWEEP_FILE.fullmatch(file.name)]


def _is_ours(file: Path) -> bool:
    with file.open("rb") as opened:
        # Empty: what a full disk leaves.
        return opened.readline(80).strip() in (f"! {_MADE_BY}".encode(), b"")


def write_tables(out: Path, model: FetModel, dataset: Dataset | None) -> None:
    """Replace the last model's files, so that none of another device stays among the new ones."""
    for file in (*_sweep_files(out / "measured"), *_sweep_files(out / "fitted")):
        file.unlink()
    for name in ("intrinsic.csv", "report.html"):
        (out / name).unlink(missing_ok=True)
    measured = [point for point in dataset.points if point.rf is not None] if dataset else []
    comments = [
        _MADE_BY,
        *([SIMULATED] if model.provenance.simulated else []),
        f"Device: {model.device.name}",
    ]
    if measured:
        write_sweep(out / "measured", measured, [*comments, "Corrected and de-embedded"])
    if result := model.small_signal:
        fitted = [_fitted(result, index, point) for index, point in enumerate(measured)]
        errors = {"error_percent": result.model.error_percent.tolist()}
        write_sweep(out / "fitted", fitted, [*comments, "From the equivalent circuit"], errors)
        write_columns(out / "intrinsic.csv", _intrinsic_columns(result))


def _fitted(result: SmallSignalResult, index: int, point: BiasPoint) -> BiasPoint:
    assert point.rf is not None
    return replace(point, rf=TwoPort(point.rf.freq, model_s(result.model, point.rf.freq, index)), noise=None)


def _intrinsic_columns(result: SmallSignalResult) -> dict[str, Any]:
    model, figures = result.model, result.figures
    return {
        "vgs": model.vgs,
        "vds": model.vds,
        **{name: model.intrinsic[name] for name in _LEADING_ELEMENTS},
        "error_percent": model.error_percent,
        **model.intrinsic,
        "ids": model.ids,
        "igs": model.igs,
        "usable": model.usable.astype(int),
        "ft": figures.ft,
        "fmax": figures.fmax,
        "k": figures.k,
        "max_gain_db": figures.max_gain_db,
        **{f"{name}_stderr": values for name, values in model.intrinsic_stderr.items()},
    }
