from datetime import UTC, datetime, timedelta

import pytest

from db.schema import runs
from db.store import Store
from models.data import Device
from station.cli.app import invoke
from station.drift import drift_of


def test_a_steady_shift_is_found_among_other_devices(tmp_path, capsys):
    with Store(tmp_path / "a.db") as store:
        for day, device in ((0, Device("a")), (1, Device("a", die_x=1)), (2, Device("a")), (5, Device("a"))):
            run = store.start_run(device, simulated=True)
            started = datetime(2027, 1, 1, tzinfo=UTC) + timedelta(days=day)
            with store.database.transaction() as connection:
                connection.execute(runs.update().where(runs.c.id == run).values(started_at=started))
            store.add_model(run, "{}", {"vth": 9.0})
            store.add_model(run, "{}", {"vth": -0.8 + 0.002 * day} | ({"ft": 5e10} if day else {}))
        drift = drift_of(store, 1)
    assert drift.runs == (1, 3, 4)
    assert (drift.trends["vth"].change, drift.trends["vth"].per_day) == pytest.approx((0.01, 0.002))
    assert (drift.trends["ft"].change, drift.trends["ft"].per_day) == (0, 0)
    invoke(["drift", "--db", str(tmp_path / "a.db")])
    assert "+10 mV" in capsys.readouterr().out
