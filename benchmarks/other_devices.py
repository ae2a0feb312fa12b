"""The scoring tool on simulated FETs with other equations: `python -m benchmarks.other_devices [NAME...]`.

Each is measured in ngspice as the reference devices were. `--data DIR` keeps those files for the next run.
"""

import argparse
import io
import sys
import tempfile
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from benchmarks.harness import Row, show
from benchmarks.ngspice_fets.fets import FETS
from benchmarks.ngspice_fets.measure import write
from station.cli.app import invoke
from tests.support import scoring_tool


def _fetstation(*arguments: object) -> str:
    """The command, without the cost of a new process for every prediction."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as errors:
        code = invoke([str(argument) for argument in arguments])
    if code:
        raise RuntimeError(errors.getvalue())
    return out.getvalue()


def rows(names: list[str] | None = None, cache: Path | None = None) -> Iterator[Row]:
    tool = scoring_tool(_fetstation)
    for name in names or FETS:
        with tempfile.TemporaryDirectory() as folder:
            data, out = (cache or Path(folder)) / name, Path(folder, "out")
            if not (data / "expected" / "extrinsic.json").exists():
                write(FETS[name], data)
            _fetstation("model", data / "sweep", "--out", out, "--db", Path(folder, "score.db"))
            fit, distortion = tool.fit(data, data / "sweep", out, 1.0, 3.0), tool.distortion(data, out)
            for what, scores in (("fit", list(fit)), ("distortion", list(distortion))):
                figure = "; ".join(f"{label} {value:.2f}" for label, value, _ in scores)
                bars = ", ".join(f"{bar:g}" for *_, bar in scores)
                holds = all(value <= bar for _, value, bar in scores)
                yield Row(f"simulated {name}", what, "ngspice", figure, bars, holds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(FETS))
    parser.add_argument("--data", type=Path)
    options = parser.parse_args()
    sys.exit(not show(rows(options.names, options.data)))
