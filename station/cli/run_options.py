"""Options of the commands that measure. Light to import."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from station.cli.common import Json

BENCH_FILE = "bench.toml"
PLAN_FILE = "plan.toml"


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class Reporting:
    json: Json = False
    events: Annotated[bool, Parameter(help="Print every event on stdout, as a line of JSON.")] = False
    log: Annotated[Path | None, Parameter(help="Append what happens, with times, to this file.")] = None
    transcript: Annotated[Path | None, Parameter(help="Append every command and reply to this file.")] = None


DEFAULT_REPORTING = Reporting()
