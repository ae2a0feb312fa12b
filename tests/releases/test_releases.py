"""The two promises: programs written against a release keep working, and what it stored opens whole."""

import json
import shutil
from pathlib import Path

import pytest

import station
from station.cli.app import invoke
from station.codec import encode
from tests.releases.snapshot import HERE, PREDICT, contents, json_output, leaves, public_names

RELEASES = sorted(file.parent.name for file in HERE.glob("*/public.txt"))


@pytest.fixture(autouse=True, params=RELEASES)
def release(request, tmp_path, monkeypatch):
    shutil.copytree(HERE / request.param, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FETSTATION_DB", raising=False)


def read(name):
    return json.loads(Path(name).read_text(encoding="utf-8"))


def assert_holds_all_of(now, then):
    now = leaves(now)
    for path, value in leaves(then).items():
        assert now[path] == (pytest.approx(value, rel=1e-12, abs=0) if type(value) is float else value), path


def test_every_public_name_is_still_there():
    assert set(Path("public.txt").read_text(encoding="utf-8").splitlines()) - set(public_names()) == set()


def test_the_database_plan_and_bench_open_whole():
    expected = read("expected.json")
    del expected["prediction"]
    assert_holds_all_of(contents(), expected)
    assert invoke(["report", "1"]) == 0


def test_the_model_opens_whole_and_predicts_the_same():
    for model in (station.read_model("model.json"), station.load_model(1)):
        fields = encode(model)
        assert_holds_all_of(
            fields, {key: value for key, value in read("model.json").items() if key in fields}
        )
    assert json_output(PREDICT)["fund_dbm"] == pytest.approx(read("expected.json")["prediction"], abs=0.001)
