"""The manual: its commands run, its Python runs, and its links lead somewhere."""

import re
import shlex
import shutil

import pytest

import station
from station.cli.app import build_app, invoke
from station.config.plan import Plan
from station.formats.touchstone import write_touchstone
from tests.station.small_runs import plan_text, write_files
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# On the other pages, commands need real instruments, a server or an operator; they are only parsed.
RUNNABLE = ("README", "command-line", "distortion", "export", "importing", "plans", "report", "scheduling")


def commands(page, *, runnable=False):
    """Those in code blocks. A `text` block holds what cannot run here."""
    text = page.read_text(encoding="utf-8")
    if runnable:
        text = re.sub(r"```text.*?```", "", text, flags=re.DOTALL)
    return [
        shlex.split(line, comments=True)
        for line in re.findall(r"^(?:    )?fetstation ([^[\n]*)$", text, re.MULTILINE)
    ]


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    """The files that the manual's examples speak of."""
    folder = tmp_path_factory.mktemp("manual")
    db = folder / "fetstation.db"
    run = station.run_plan(
        write_files(folder, modelled=True), folder / "bench.toml", db=db, out=folder / "out"
    )
    data = station.load_dataset(run, db=db)
    station.export_dataset(data, "touchstone", folder / "sweep")
    station.export_dataset(data, "mdm", folder / "hemt.mdm")
    rf = data.points[-10].rf
    write_touchstone(folder / "one.s2p", rf.freq, rf.s)
    for name, reflection in (("open", 0.9999), ("short", -0.9999)):
        write_touchstone(folder / f"{name}.s2p", rf.freq, 0 * rf.s + [[reflection, 0], [0, reflection]])
    return folder


@pytest.fixture
def workspace(prepared, tmp_path, monkeypatch):
    shutil.copytree(prepared, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FETSTATION_DB", raising=False)
    # For speed; the demo's own test runs the whole example plan.
    monkeypatch.setattr(Plan, "template", classmethod(lambda *_: plan_text(modelled=True)))


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.stem)
def test_the_commands_of_a_page(page, workspace, capsys):
    for command in commands(page):
        assert build_app().parse_args(command, exit_on_error=False)
    for command in commands(page, runnable=True) if page.stem in RUNNABLE else ():
        assert invoke(command) == 0, (command, capsys.readouterr().err)


@pytest.mark.parametrize("name", ["python-api.md", "database.md"])
def test_the_python_of_a_page(name, workspace):
    (code,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs" / name).read_text(encoding="utf-8"), re.DOTALL
    )
    exec(code, {})


def test_the_api_page_names_every_export():
    text = (ROOT / "docs" / "python-api.md").read_text(encoding="utf-8")
    assert [name for name in station.__all__ if f"`{name}" not in text] == []


def test_links_lead_to_pages_and_headings():
    broken = []
    for page in PAGES:
        for file, anchor in re.findall(
            r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")
        ):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}
