"""What a release stores and makes public. `python -m tests.releases.snapshot` adds this version's folder."""

import contextlib
import inspect
import io
import json
import shutil
import sys
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import numpy as np

import station
from db.jobs import JobStore, ScheduledJob
from db.store import Store
from station.cli.app import COMMANDS, build_app, invoke
from station.codec import encode
from station.config.bench import Bench
from station.config.plan import Plan

HERE = Path(__file__).parent
PREDICT = "predict model.json --vgs=-0.6 --vds=3 --freq=2.4e9 --pin=-20"
REPORTING = ("runs", "show 1", "drift 1", "schedule list", "check plan.toml", f"{PREDICT} --spacing=4e6")


def leaves(value, place=""):
    """Every value in a JSON document, by its path."""
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {path: leaf for key, item in items for path, leaf in leaves(item, f"{place}/{key}").items()}
    return {place: value}


def json_output(command):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert invoke([*command.split(), "--json"]) == 0
    return json.loads(out.getvalue())


def _keys(value, place):
    """Two levels deep; of a list, its first item."""
    if isinstance(value, list):
        return _keys(value[0], place) if value else []
    if not isinstance(value, dict) or place.count(".") > 1:
        return []
    return [
        name for key, item in value.items() for name in (f"{place}.{key}", *_keys(item, f"{place}.{key}"))
    ]


def _flags(app, command):
    if subcommands := [name for name in app if not name.startswith("-")]:
        return [flag for name in subcommands for flag in _flags(app[name], f"{command} {name}")]
    arguments = app.assemble_argument_collection(default_parameter=build_app().default_parameter)
    names = (name for argument in arguments for name in argument.names)
    return [command, *(f"{command} {name}" for name in names if name.startswith("--"))]


def public_names():
    """Run in a release's folder."""
    names = [f"exit {code.name} {code.value}" for code in station.ExitCode]
    for name in station.__all__:
        exported = getattr(station, name)
        takes = inspect.isfunction(exported) or hasattr(exported, "__dataclass_fields__")
        parameters = inspect.signature(exported).parameters if takes else ()
        names += [f"api {name}", *(f"api {name} {parameter}" for parameter in parameters)]
    app = build_app()
    for group in COMMANDS.values():
        names += [flag for name in group for flag in _flags(app[name], f"command {name}")]
    for command in REPORTING:
        names += _keys(json_output(command), f"json {command.split()[0]}")
    return sorted(set(names))


def contents():
    """What this version reads from the files in the working folder."""
    with Store("fetstation.db", create=False) as store:
        dataset = store.dataset(1)
        return encode(
            {
                "run": {
                    name: getattr(store.run(1), name)
                    for name in ("status", "device", "points", "instruments")
                },
                "points": [*dataset.points[:: len(dataset.points) - 1], *dataset.pulsed, *dataset.tones],
                "s_total": sum(np.abs(point.rf.s).sum() for point in dataset.points if point.rf),
                "calibration": store.calibration("iss"),
                "jobs": JobStore(store).jobs(),
                "plan": Plan.load("plan.toml").to_tables(),
                "bench": Bench.load("bench.toml").to_tables(),
            }
        )


def _make_files():
    tables = Plan.example().to_tables()
    tables["vna"] |= {"points": 8}
    tables["sweep"] = {"vgs": {"start": -1.2, "stop": 0, "points": 7}, "vds": [0, 0.5, 1, 2, 3, 4]}
    tables["pulsed"] |= {"vgs": [-0.5], "vds": [3]}
    tables["two_tone"] |= {"vgs": [-0.6], "pin": [-20]}
    tables["model"] = {"distortion": {"pin_step_db": 20}, "scalable": {}}
    del tables["pinch_off"]
    Path("plan.toml").write_text(Plan.from_tables(tables).to_toml(), encoding="utf-8")
    Path("bench.toml").write_text(Bench.template(), encoding="utf-8")
    station.write_model(station.load_model(station.run_plan("plan.toml", "bench.toml")), "model.json")
    with Store("fetstation.db") as store:
        terms = {"forward directivity": np.array([0.1j, 0.2])}
        store.add_calibration(
            "iss", method="solt", instrument="simulated", freq=np.array([1e9, 2e9]), error_terms=terms
        )
        due = datetime(2100, 1, 1, tzinfo=UTC)
        JobStore(store).add(
            ScheduledJob(
                "nightly", "example", "plan.toml", "bench.toml", "out", "UTC", due, 3600, cron="0 0 * * *"
            )
        )


if __name__ == "__main__":
    folder = HERE / version("fet-station")
    if folder.exists():
        sys.exit(f"{folder} exists, and a release's files never change")
    folder.mkdir()
    try:
        with contextlib.chdir(folder):
            _make_files()
            Path("public.txt").write_text("\n".join(public_names()) + "\n", encoding="utf-8")
            expected = contents() | {"prediction": json_output(PREDICT)["fund_dbm"]}
            Path("expected.json").write_text(json.dumps(expected) + "\n", encoding="utf-8")
            Path("fetstation.db.lock").unlink(missing_ok=True)
    except BaseException:
        shutil.rmtree(folder)
        raise
