"""Other people's files through `fetstation model`, as a user runs it."""

import json

from tests.station.formats.samples import S2P, write
from tests.support import fetstation


def test_flags_reach_the_import_and_a_failed_import_stores_nothing(tmp_path):
    write(tmp_path, {"good.s2p": S2P, "cut.s2p": S2P[:-9]})
    failed = fetstation("model", "good.s2p", "cut.s2p", "--db", "a.db", cwd=tmp_path)
    assert failed.returncode == 2
    assert "cut.s2p, line 3" in failed.stderr
    done = fetstation("model", "good.s2p", "--vgs", "-600mV", "--vds", "3", "--db", "a.db", cwd=tmp_path)
    assert "Vgs -600 mV; Vds 3 V" in done.stderr
    runs = json.loads(fetstation("runs", "--json", "--db", "a.db", cwd=tmp_path).stdout)
    assert [run["points"] for run in runs] == [1]
