"""CPU time to import the shared data sets, and to export the largest sweep."""

import tempfile
import time
from pathlib import Path
from typing import get_args

from station.formats.export import ExportFormat, export_dataset
from station.formats.importer import load_dataset
from station.formats.touchstone import write_sweep
from tests.support import shared_data

INPUTS = (
    "measured/hftools-hemt-citi",
    "measured/hftools-ldmos-mdif/MDIFTest.mdif",
    "measured/pinn-hemt-mdm/s_at_f_vs_VgVd.mdm",
    "measured/chalmers-grid208",
    "reference/phemt/sweep",
)


def timed(label, work, *args):
    start = time.process_time()
    result = work(*args)
    print(f"{label:52} {time.process_time() - start:.2f} s")
    return result


def main():
    for name in INPUTS:
        dataset = timed(f"import {name}", load_dataset, [shared_data(name)]).dataset
    with tempfile.TemporaryDirectory() as folder:
        timed(f"write {len(dataset.points)} Touchstone files", write_sweep, Path(folder), dataset.points)
        for format in get_args(ExportFormat):
            timed(f"export as {format}", export_dataset, dataset, format, Path(folder, format))
            timed(f"import that {format}", load_dataset, [Path(folder, format)])


if __name__ == "__main__":
    main()
