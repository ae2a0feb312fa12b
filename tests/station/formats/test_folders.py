"""Sweeps of many files: where the bias comes from, what is left out, and what is doubted."""

import math

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from models.calibration.correct import apply_corrections
from models.data import Flag
from station.formats.touchstone import SIMULATED, write_touchstone
from tests.station.formats.samples import (
    FREQ,
    IV,
    MDIF,
    S2P,
    S,
    biases,
    load,
    load_text,
    refusal,
    warned,
    write,
)

OPEN = "# MHz S RI R 50\n500 1 0 0 0 0 0 1 0\n1500 1 0 0 0 0 0 1 0\n2500 1 0 0 0 0 0 1 0\n"
SHORT = OPEN.replace(" 1 0", " -1 0")


def sweep(count=12):
    return {f"Vg-0.5_Vd{vds}.s2p": S2P for vds in range(count)}


@pytest.mark.parametrize(
    ("name", "bias"),
    [
        ("Vg-0.5_Vd3", (-0.5, 3)),
        ("vgs_m250mV_vds_1p5V", (-0.25, 1.5)),
        ("vgs+0.10_vds03.00", (0.1, 3)),
        ("T4x50_VDS=2V5_VGS=neg0,75_001", (-0.75, 2.5)),
        ("fetVgn1p2Vd10", (-1.2, 10)),
        ("fet-Vg-0.5-Vd3", (-0.5, 3)),
    ],
)
def test_bias_from_a_file_name(tmp_path, name, bias):
    assert biases(load_text(tmp_path, f"{name}.s2p", S2P)) == [(*bias, None)]


@pytest.mark.parametrize("name", ["fet-vg-0.5-vd-3", "Vg0_5_Vd3"])
def test_an_unclear_name_is_not_guessed(tmp_path, name):
    assert "the bias in the name is unclear" in refusal(load_text, tmp_path, f"{name}.s2p", S2P)


@pytest.mark.parametrize(
    "comment",
    [
        "Vgs=-0.5 V Vds=3 V Id=12 mA",
        "Id=12mA / Vg=-0.5 and Vd=3. Id = 60 mA/mm",
        "Bias: VGS = -500mV, VDS = 3.0V, IDS = 0.012A; Sample ID: 7",
        "Vg: -0,5 Vd: 3 Id (mA) = 12",
        "VAR Vg=-0.5\n! VAR Vd=3\n! Id 12mA\n! swept from Vg = -2 to 0",
    ],
)
def test_bias_from_comments(tmp_path, comment):
    assert biases(load_text(tmp_path, "a.s2p", f"! {comment}\n{S2P}")) == [(-0.5, 3, 0.012)]


def test_a_name_and_comments_that_disagree_need_the_option(tmp_path):
    file = (tmp_path, "Vg-1_Vd3.s2p", f"! Vg=-0.5 Vd=3\n{S2P}")
    assert "--bias-from" in refusal(load_text, *file)
    assert biases(load_text(*file, bias_from="names")) == [(-1, 3, None)]
    assert biases(load_text(*file, bias_from="comments")) == [(-0.5, 3, None)]


def test_one_file_may_lack_its_bias_and_several_may_not(tmp_path):
    lone = load_text(tmp_path, "a.s2p", S2P)
    assert math.isnan(lone.dataset.points[0].vgs)
    assert warned(lone, "Give --vgs and --vds")
    assert biases(load(tmp_path, vgs="-600 mV", vds=3)) == [(-0.6, 3, None)]
    assert "--vgs: expected a number in V" in refusal(load, tmp_path, vgs="low")
    assert "bias.csv" in refusal(load, write(tmp_path, {"b.s2p": S2P}))


def test_an_index_from_windows_finds_its_files(tmp_path):
    index = "File name;Vg;Vd\nC:\\lab\\A.S2P;-0,5;3\nsub\\b.s2p;-0,25;3\nc;0;3\n"
    write(tmp_path, {"index.csv": index, "a.s2p": f"! Vg=1 Vd=3\n{S2P}", "c.s2p": S2P, "extra.s2p": S2P})
    write(tmp_path / "sub", {"b.s2p": S2P})
    imported = load(tmp_path)
    assert biases(imported) == [(-0.5, 3, None), (-0.25, 3, None), (0, 3, None)]
    assert warned(imported, "the index does not list them: extra.s2p")
    assert warned(imported, "comments of a.s2p give another bias")


def test_what_an_index_lacks_comes_from_its_files_or_the_options(tmp_path):
    write(tmp_path, {"bias.csv": "file,Id (mA)\nVg-1.s2p,2\nVg0.s2p,30\n", "Vg-1.s2p": S2P, "Vg0.s2p": S2P})
    assert "Vg-1.s2p gives no vds" in refusal(load, tmp_path)
    imported = load(tmp_path, vds="3V")
    assert biases(imported) == [(-1, 3, 0.002), (0, 3, 0.03)]
    assert not imported.warnings


def test_naming_a_file_twice_or_beside_its_index_counts_it_once(tmp_path):
    write(
        tmp_path,
        {"bias.csv": "file,vgs,vds\na.s2p,0,1\nb.s2p,0,2\n", "a.s2p": S2P, "b.s2p": S2P, "README.md": "# Hi"},
    )
    assert len(load(*sorted(tmp_path.iterdir())).dataset.points) == 2
    assert len(load(tmp_path, tmp_path, tmp_path / "a.s2p").dataset.points) == 2


def test_a_damaged_file_is_left_out_but_many_stop_the_import(tmp_path):
    imported = load(write(tmp_path, sweep() | {"Vg-0.5_Vd3.s2p": S2P[:-9]}))
    assert [vds for _, vds, _ in biases(imported)] == [0, 1, 2, *range(4, 12)]
    assert warned(imported, "Vg-0.5_Vd3.s2p, line 3")
    assert "2 of 12 files cannot be used" in refusal(load, write(tmp_path, {"Vg-0.5_Vd4.s2p": ""}))


def test_a_damaged_index_stops_the_import(tmp_path):
    write(tmp_path, sweep(2) | {"bias.csv": "file,vgs,vds\nVg-0.5_Vd0.s2p,x,0\n"})
    assert "bias.csv, line 2" in refusal(load, tmp_path)


def test_notes_dummies_and_strays_are_left_out_by_name(tmp_path):
    others = {
        "open.s2p": OPEN,
        "old.s2p": S2P,
        "notes.txt": "Gate and drain of the device\n1 probe broke",
        "._x.s2p": "\0",
    }
    imported = load(write(tmp_path, sweep(3) | others | {"costs.csv": "item,price\nprobe,900\n"}))
    assert len(imported.dataset.points) == len(imported.files) == 3
    assert imported.dataset.corrections.open is None
    assert warned(imported, "open.s2p. To de-embed with dummies, give them as --open and --short")
    assert warned(imported, "their bias is not known: old.s2p")
    assert warned(imported, "costs.csv")
    assert "notes.txt" in imported.understood[-1]


def test_dummies_keep_their_own_frequencies_and_the_data_stay_raw(tmp_path):
    write(tmp_path, sweep(2) | {"open.s2p": OPEN, "short.s2p": SHORT, "far.s2p": OPEN.replace("MHz", "GHz")})
    open_, short, file = tmp_path / "open.s2p", tmp_path / "short.s2p", tmp_path / "Vg-0.5_Vd1.s2p"
    dataset = load(tmp_path, open=open_, short=short).dataset
    assert_array_equal(dataset.corrections.short.freq, [0.5e9, 1.5e9, 2.5e9])
    assert_array_equal(dataset.corrections.short.s[0], -np.eye(2))
    assert_array_equal(dataset.points[0].rf.s, S)
    assert "not exchanged" in apply_corrections(load(file, open=short, short=open_).dataset)[1][0]
    low = write_touchstone(tmp_path / "low.s2p", np.array([0.5e9, 1e9]), np.array([np.eye(2)] * 2))
    imported = load(file, open=low)
    assert warned(imported, "from 1 GHz, where a dummy ends, up to 2 GHz")
    assert_array_equal(apply_corrections(imported.dataset)[0].points[0].rf.freq, [1e9])
    assert "no frequency in common" in refusal(load, file, open=tmp_path / "far.s2p")


def test_swapped_ports_are_noticed_either_way(tmp_path):
    swapped = write_touchstone(tmp_path / "Vg0_Vd3.s2p", np.array(FREQ), S[:, ::-1, ::-1])
    assert "give --swap-ports" in load(swapped).warnings[0]
    imported = load(swapped, swap_ports=True)
    assert not imported.warnings
    assert imported.dataset.corrections.swap_ports
    assert "Leave out --swap-ports" in load_text(tmp_path, "Vg0_Vd4.s2p", S2P, swap_ports=True).warnings[0]


def test_a_passive_two_port_is_no_fet_unless_it_is_cold(tmp_path):
    assert "does not look like a FET" in load_text(tmp_path, "Vg0_Vd3.s2p", OPEN).warnings[0]
    assert not load_text(tmp_path, "Vg-2_Vd0.s2p", OPEN).warnings


def test_two_sweeps_of_the_same_biases_are_not_merged(tmp_path):
    second = {f"b_{name}": S2P.replace("-3.5", "-3.4") for name in sweep(3)}
    assert "These are several sweeps" in refusal(load, write(tmp_path, sweep(3) | second))


def test_files_of_two_devices_need_select(tmp_path):
    write(tmp_path, {f"{name}_Vg0_Vd{vds}.s2p": f"! Device: {name}\n{S2P}" for name, vds in ("A1", "B2")})
    assert "2 devices (A, B)" in refusal(load, tmp_path)
    assert load(tmp_path, select=("device=B",)).dataset.device.name == "B"


def test_currents_of_another_device_are_used_only_if_named(tmp_path):
    write(tmp_path, {"a.mdf": MDIF, "same.csv": IV, "other.csv": "Vg,Vd,Id\n-0.5,3,0.05\n-0.25,3,0.1\n"})
    found = load(tmp_path)
    assert [file.name for file in found.files] == ["a.mdf", "same.csv"]
    assert warned(found, "Left out other.csv: its drain current differs by 76 %")
    named = load(tmp_path / "a.mdf", tmp_path / "other.csv")
    assert len(named.dataset.points) == 4
    assert warned(named, "other.csv is used because it was named")


def test_frequencies_are_put_in_order_without_dc_or_repeats(tmp_path):
    option, low, high = S2P.splitlines()
    rows = [option, high, low, high, "0" + low[1:], "3" + low[1:]]
    imported = load_text(tmp_path, "Vg0_Vd3.s2p", "\n".join(rows))
    assert_array_equal(imported.dataset.points[0].rf.freq, [1e9, 2e9, 3e9])
    assert_array_equal(imported.dataset.points[0].rf.s[:2], S)
    assert warned(imported, "left out 2 rows")
    assert "several sweeps" in refusal(load_text, tmp_path, "a.s2p", S2P + S2P)


def test_a_gap_flags_its_point_and_a_dead_frequency_is_dropped(tmp_path):
    gap = S2P.replace("1.25", "9.91e37")
    one = load(write(tmp_path / "one", sweep(3) | {"Vg-0.5_Vd1.s2p": gap}))
    assert [point.flags for point in one.dataset.points] == [set(), {Flag.NO_VALUE}, set()]
    every = load(write(tmp_path / "every", dict.fromkeys(sweep(3), gap)))
    assert [(point.rf.freq.tolist(), point.flags) for point in every.dataset.points] == [([2e9], set())] * 3
    assert warned(every, "left out 1 GHz")


@pytest.mark.parametrize(("comment", "simulated"), [(SIMULATED, True), ("measured, not simulated", False)])
def test_files_say_whether_they_are_simulated(tmp_path, comment, simulated):
    assert load_text(tmp_path, "a.s2p", f"! {comment}\n{S2P}").dataset.simulated == simulated


def test_a_folder_without_data_points_to_its_folders(tmp_path):
    assert "holds no Touchstone" in refusal(load, tmp_path)
    write(tmp_path / "a", sweep(2))
    assert len(load(tmp_path).dataset.points) == 2
    write(tmp_path / "b", sweep(2))
    assert "Name one of the folders in it: a, b" in refusal(load, tmp_path)
