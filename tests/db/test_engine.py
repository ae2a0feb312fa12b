import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from db.engine import REVISIONS
from db.errors import CannotOpen
from db.jobs import JobStore, ScheduledJob
from db.schema import metadata
from db.store import Store
from tests.db.test_store import assert_same, sample
from tests.postgres import postgres_url
from tests.support import ROOT


def execute(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(statement)


def test_the_migrations_build_the_schema(tmp_path):
    scripts = ScriptDirectory(str(ROOT / "db" / "migrations")).walk_revisions()
    assert tuple(script.revision for script in scripts)[::-1] == REVISIONS
    with Store(tmp_path / "new.db") as store, store.database.transaction() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": "fetstation_version"})
        assert compare_metadata(context, metadata) == []


def test_processes_may_create_one_database_at_once(tmp_path):
    script = (
        "import sys; from db.store import Store; from models.data import Device;"
        "Store(sys.argv[1]).start_run(Device(), simulated=True)"
    )
    started = [
        subprocess.Popen([sys.executable, "-c", script, tmp_path / "a.db"], cwd=ROOT) for _ in range(3)
    ]
    assert [process.wait() for process in started] == [0, 0, 0]
    with Store(tmp_path / "a.db") as store:
        assert len(store.runs()) == 3


def test_other_files_are_refused_and_left_as_they_were(tmp_path):
    text, foreign, newer = (tmp_path / name for name in ("notes.txt", "foreign.db", "newer.db"))
    text.write_text("not a database, but long enough to be read as one" * 9)
    execute(foreign, "CREATE TABLE runs (x)")
    Store(newer).close()
    execute(newer, "UPDATE fetstation_version SET version_num = '9999'")
    for path, cause in ((text, "not a database"), (foreign, "another program"), (newer, "newer fet-station")):
        before = path.read_bytes()
        with pytest.raises(CannotOpen, match=cause):
            Store(path)
        assert path.read_bytes() == before


def test_reading_does_not_create_a_database(tmp_path):
    with pytest.raises(CannotOpen, match="no such database"):
        Store(tmp_path / "typo.db", create=False)
    assert not list(tmp_path.iterdir())


def test_a_url_of_another_kind_is_refused():
    with pytest.raises(CannotOpen, match="postgresql://"):
        Store("mysql://localhost/x")


def test_an_older_database_is_upgraded_with_its_runs(tmp_path):
    with Store(tmp_path / "old.db") as store:
        run_id, _ = store.import_dataset(sample())
    for statement in (
        "DROP TABLE firings",
        "DROP TABLE jobs",
        "UPDATE fetstation_version SET version_num = '0001'",
    ):
        execute(tmp_path / "old.db", statement)
    with Store(tmp_path / "old.db") as store:
        assert_same(store.dataset(run_id), sample())
        assert JobStore(store).jobs() == []


def test_postgresql_keeps_what_sqlite_does():
    with postgres_url() as url, Store(url) as store:
        run_id, _ = store.import_dataset(sample())
        assert store.import_dataset(sample()) == (run_id, False)
        assert_same(store.dataset(run_id), sample())
        assert store.runs(search="drop")[0].started_at.tzinfo is not None
        job = ScheduledJob("j", "host", "p", "b", "o", "UTC", store.run().started_at, 60, id=1)
        JobStore(store).add(job)
        assert JobStore(store).jobs() == [job]
