import pytest

from station.config.files import ConfigError
from station.config.plan import Plan
from tests.station.measure.benches import BASE, GRID, plan_with

ONE = {"dies": [[0, 0]]}


def from_csv(folder, text, more=""):
    (folder / "dies.csv").write_text(text, encoding="utf-8")
    return Plan.parse(
        f'{BASE}[dc]\nvgs = 0\nvds = 1\n[wafer]\nfile = "dies.csv"\n{more}', folder / "plan.toml"
    )


def test_a_map_is_walked_to_and_fro_from_its_origin():
    plan = plan_with(dc=GRID, wafer={"map": "\n . X X\n X X .\n\n x.x\n", "origin": [-1, 5]})
    assert [(die.x, die.y) for die in plan.wafer.dies] == [(0, 5), (1, 5), (0, 6), (-1, 6), (-1, 7), (1, 7)]
    assert plan.contact is not None


def test_a_csv_gives_dies_sites_and_geometry_and_is_not_needed_again(tmp_path):
    plan = from_csv(
        tmp_path,
        "\ufeff# lot 7\r\nColumn; Row; site; kind; index; fingers; width; open\r\n"
        "2;-1;big;;3;8;400 um;pads\r\n2;-1;pads;open;0\r\n2;-1;small;;1;2;100e-6;\r\n\r\n0;0;small\r\n",
    )
    (tmp_path / "dies.csv").unlink()
    wafer = Plan.parse(plan.to_toml()).wafer
    assert [(die.x, die.y, [site.name for site in wafer.devices_on(die)]) for die in wafer.dies] == [
        (2, -1, ["big", "small"]),
        (0, 0, ["small"]),
    ]
    assert [(site.index, site.fingers, site.open) for site in wafer.devices] == [(3, 8, "pads"), (1, 2, None)]
    assert [site.width for site in wafer.devices] == pytest.approx([400e-6, 100e-6])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n0,0\n1,a\n", "line 3: y should be a whole number"),
        ("x,y\n0,0\n0,0\n", "line 3: die 0,0 was listed before"),
        ("x,y\n0,0,0\n", "line 2: more cells"),
        ("x,z\n0,0\n", "line 1: the header must name x and y"),
        ("x,y\n", "lists no die"),
        ("x,y,site,fingers\n0,0,a,2\n1,0,a,4\n", "line 3: the fingers of site a was 2 before"),
        ("x,y,width\n0,0,1e-4\n", "line 2: width needs the site's name"),
    ],
)
def test_a_bad_csv_is_refused_with_its_line(tmp_path, text, message):
    with pytest.raises(ConfigError, match=f"wafer.file: .*dies.csv.*{message}"):
        from_csv(tmp_path, text)


def test_pass_limits_take_units():
    limits = {"vth": {"min": "-900 mV"}, "Rg": {"max": "2 ohm"}, "Cgs": {"max": "0.4 pF"}}
    limits |= {"oip3_dbm": {"min": "30 dBm"}, "error_percent": {"max": "2 %"}}
    found = plan_with(sweep=GRID, wafer=ONE | {"pass_limits": limits}).wafer.pass_limits
    assert [limit.min or limit.max for limit in found.values()] == pytest.approx(
        [-0.9, 2, 4e-13, 30, 2], abs=0
    )


@pytest.mark.parametrize(
    ("wafer", "message"),
    [
        (ONE | {"map": "X"}, "exactly one of map, file and dies"),
        ({}, "exactly one of map, file and dies"),
        ({"map": "X X\nX"}, "wafer.map: row 2 has 1 places"),
        ({"map": "X ?"}, r"wafer.map: row 1 has '\?'"),
        ({"map": ". ."}, "wafer.map: has no die"),
        ({"file": "absent.csv"}, "wafer.file: .*absent.csv"),
        ({"dies": [[0, 0], [0, 0]]}, "die 0,0 appears twice"),
        ({"dies": [[0, 0, 0]]}, r"wafer.dies\[1\]: should be \[x, y\]"),
        ({"dies": [{"x": 0, "y": 0, "sites": ["b"]}]}, "die 0,0 has the site 'b'"),
        (ONE | {"retry": 1}, "did you mean retries"),
        (ONE | {"sites": [{"name": "../a"}]}, "only letters, digits"),
        (ONE | {"sites": [{"name": "a"}, {"name": "b", "index": 0}]}, "index 0 appears twice"),
        (ONE | {"sites": [{"name": "a", "open": "a"}]}, "no site 'a' has kind"),
        (ONE | {"sites": [{"name": "a"}, {"name": "o", "kind": "open"}]}, "belongs to no device"),
        (ONE | {"pass_limits": {"gm_max": {"min": 1}}}, "pass_limits.gm_max: is no figure"),
        (ONE | {"pass_limits": {"vth": {"min": "1 GHz"}}}, "pass_limits.vth: "),
        (ONE | {"pass_limits": {"vth": {"min": 1, "max": 0}}}, "vth.max: is below min"),
    ],
)
def test_a_bad_wafer_table_is_refused_with_its_place(wafer, message):
    with pytest.raises(ConfigError, match=message):
        plan_with(dc=GRID, wafer=wafer)
