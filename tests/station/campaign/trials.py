"""One faulted run, and all that must hold after it."""

import os
import random
import signal

import numpy as np

from db.records import RunStatus
from db.store import Store
from sim_instruments.faults import Fault
from station.errors import ExitCode
from tests.station.campaign.child import Children
from tests.station.measure.benches import HARMONICS, PULSED, TONE_ROLES, TWO_TONE, served, write_plan

LINK_FAULTS = ("timeout", "late", "drop", "garbage", "sentinel", "compliance")
SIGNALS = ("SIGINT", "SIGTERM", "SIGKILL")
FAULTS = (*LINK_FAULTS, "full disk", *SIGNALS)
# What the faulted command may end with, besides success: a late fault can miss all that matters.
EXIT_CODES = {"full disk": ExitCode.STORAGE_FAULT, "SIGKILL": -9}
EXIT_CODES |= dict.fromkeys(LINK_FAULTS[:4], ExitCode.INSTRUMENT_FAULT)
EXIT_CODES |= dict.fromkeys(SIGNALS[:2], ExitCode.INTERRUPTED)
TIMEOUT = 0.4

# The last bias would put 1.5 W into a device rated at 1.2 W.
SWEEPS = {"contact": {}, "pinch_off": {"step": 0.5}, "sweep": {"vgs": [-0.6, 0.3], "vds": [2, 7.5]}}
FORWARD = {"cold": {"forward": 0.8}}
RS_TONES = {role: table | {"driver": f"rs-{role.rstrip('12')}"} for role, table in TONE_ROLES.items()}
SUPPLIES = {
    "gate": {"driver": "e36300", "polarity": "negative"},
    "drain": {"driver": "n6700", "polarity": "positive"},
}
SETUPS = (
    ({"pulser": {}}, SWEEPS | FORWARD | {"pulsed": PULSED}),
    (
        {"pulser": {"driver": "b2900"}, **TONE_ROLES},
        SWEEPS | {"pulsed": PULSED | {"width": "200 us"}, "two_tone": TWO_TONE},
    ),
    ({"vna": {"driver": "zna"}, "gate": {"driver": "2400"}, "drain": {"driver": "2400"}}, SWEEPS | FORWARD),
    (
        {"gate": {"driver": "2600"}, "drain": {"driver": "2600"}, **RS_TONES},
        SWEEPS | {"harmonics": HARMONICS},
    ),
    (
        SUPPLIES,
        {"contact": {}, "dc": {"vgs": -0.4, "vds": [1, 2]}, "sweep": {"vgs": [-0.6, 0], "vds": [2, 7.5]}},
    ),
)


class Campaign:
    def __init__(self, folder):
        self.folder = folder
        self.store = Store(folder / "campaign.db")
        self.children = Children(folder / "locks")
        self._undisturbed = {}

    def measure(self, *arguments):
        files = ("--log", self.folder / "log", "--transcript", self.folder / "transcript")
        return self.children.run(*arguments, "--db", self.store.location, "--events", *files)

    def undisturbed(self, setup):
        """Its points, and how many commands it takes."""
        if setup not in self._undisturbed:
            bench, plan = SETUPS[setup]
            with served(self.folder, **bench) as simulators:
                ended = self.measure("run", write_plan(self.folder, **plan))
            assert ended.code == 0 and not simulators.violations, (ended.messages, simulators.violations)
            self._undisturbed[setup] = self.store.keyed_points(self.store.run().id), simulators.command_count
        return self._undisturbed[setup]

    def fault(self, kind, at):
        if kind in LINK_FAULTS:
            return Fault(kind, at, delay=1.5 * TIMEOUT)
        if kind in SIGNALS:
            return Fault("callback", at, callback=lambda: os.kill(self.children.pid, getattr(signal, kind)))
        import resource

        # From now on the kernel refuses every write of the child's to a file.
        return Fault(
            "callback",
            at,
            callback=lambda: resource.prlimit(self.children.pid, resource.RLIMIT_FSIZE, (0, 0)),
        )

    def trial(self, seed):
        """Asserts all that must hold, and gives the fault and how the faulted command ended."""
        chance = random.Random(seed)
        kind, setup = FAULTS[seed % len(FAULTS)], (seed + seed // len(FAULTS)) % len(SETUPS)
        expected, last = self.undisturbed(setup)
        # A fault that comes after the last command that it could spoil is no trial, so draw again.
        while (
            code := self._faulted_run(chance, kind, setup, last := chance.randint(1, last), expected)
        ) is None:
            pass
        return kind, code

    def _faulted_run(self, chance, kind, setup, at, expected):
        bench, tables = SETUPS[setup]
        plan, known = write_plan(self.folder, **tables), self.store.run().id
        visa = {"timeout": TIMEOUT, "retries": chance.choice((0, 2))}
        with served(self.folder, **bench, visa=visa) as simulators:
            simulators.inject(self.fault(kind, at))
            first = self.measure("run", plan)
            story = f"{kind} at command {at} of set-up {setup}, {visa}: {first.messages[-400:]}"
            if not simulators.faults_struck:
                return None
            assert first.code in (0, EXIT_CODES.get(kind)), (first.code, story)
            if kind == "SIGKILL" and chance.random() < 0.5:
                assert self.children.run("safe", "--bench", self.folder / "bench.toml").code == 0, story
                assert not simulators.outputs_on, story
            assert kind == "SIGKILL" or not simulators.outputs_on, story
            run = self.store.run()
            kept = self.store.keyed_points(run.id) if run.id > known else {}
            assert first.announced <= kept.keys(), story
            if run.id == known or run.status is not RunStatus.COMPLETE:
                second = self.measure(*(("run", plan) if run.id == known else ("resume", run.id)))
                assert second.code == 0 and not second.announced & kept.keys(), (story, second.messages)
            elif simulators.outputs_on:
                raise AssertionError(f"complete, with an output on: {story}")
            assert not simulators.outputs_on and not simulators.violations, (story, simulators.violations)
        run = self.store.run()
        final = self.store.keyed_points(run.id)
        assert (run.id, run.status, run.points) == (known + 1, RunStatus.COMPLETE, len(expected)), story
        assert all(_same(point, final[key], 0) for key, point in kept.items()), story
        wrong = [key for key, point in expected.items() if not _same(point, final[key], 0.01)]
        assert not wrong, (story, wrong, final[wrong[0]], expected[wrong[0]])
        return first.code


def _same(one, other, tolerance):
    def numbers(point):
        values = [
            np.nan if v is None else v for v in vars(point).values() if v is None or isinstance(v, float)
        ]
        return np.append(values, point.rf.s) if getattr(point, "rf", None) else np.array(values)

    first, second = numbers(one), numbers(other)
    if one.flags != other.flags or first.shape != second.shape:
        return False
    return np.allclose(first, second, rtol=tolerance, atol=tolerance * 1e-3, equal_nan=True)
