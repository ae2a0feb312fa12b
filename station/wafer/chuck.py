"""Getting the probes from site to site: bias off and confirmed, separate, step, confirm the die, contact."""

from collections.abc import Callable
from typing import Protocol

from drivers.roles import DiePosition
from station.config.bench import Bench
from station.config.files import Problem
from station.config.wafer import DieEntry, Site
from station.errors import BadInput, Interrupted
from station.measure.bench.open_bench import OpenBench

Prompt = Callable[[str], bool]  # waits for the operator; False stops the wafer


class Chuck(Protocol):
    """Nothing moves, and no one is asked to move anything, until the bias is known to be off."""

    def land(self, die: DieEntry, site: Site) -> None: ...

    def lift(self) -> None: ...

    def leave(self, *, finished: bool) -> str:
        """At the end. Gives what is left for the operator to do."""


def require_prober(bench: Bench, can_prompt: bool = True) -> None:
    if bench.prober is None:
        cause = 'a wafer plan needs one; give its resource, or resource = "manual" to step by hand.'
        raise bench.error(Problem("prober", cause))
    if bench.manual_prober and not can_prompt:
        raise BadInput(
            "The prober is manual, and there is no terminal at which to prompt. "
            "Run this plan from a terminal or the TUI, or use an automatic prober."
        )


def chuck_of(bench: OpenBench, prompt: Prompt | None, unless_ending: Callable[[], None]) -> Chuck:
    """`unless_ending` raises once the run has been told to end."""
    if bench.config.manual_prober and prompt:
        return _Manual(bench, prompt)
    return _Automatic(bench, unless_ending)


def _bias_off(bench: OpenBench) -> None:
    bench.outputs.switch_off(also={"gate", "drain"}).confirm()


class _Automatic:
    def __init__(self, bench: OpenBench, unless_ending: Callable[[], None]) -> None:
        self._bench, self._unless_ending = bench, unless_ending

    def land(self, die: DieEntry, site: Site) -> None:
        prober = self._bench.instruments.prober
        self.lift()
        prober.step_to(DiePosition(die.x, die.y, site.index))
        self._unless_ending()
        _bias_off(self._bench)  # again, since a step can take minutes
        prober.contact()

    def lift(self) -> None:
        _bias_off(self._bench)
        self._bench.instruments.prober.separate()

    def leave(self, *, finished: bool) -> str:
        self.lift()
        return ""


class _Manual:
    """One prompt for each touchdown, which also asks for the lift before it."""

    def __init__(self, bench: OpenBench, prompt: Prompt) -> None:
        self._bench, self._prompt = bench, prompt
        self._last: tuple[DieEntry, Site] | None = None

    def land(self, die: DieEntry, site: Site) -> None:
        where = f"die {die.x},{die.y}, site {site.name}"
        request = f"Lift the probes, move to {where}, and land them."
        if self._last == (die, site):
            request = f"The contact was bad. Lift the probes, and land them again on {where}."
        self._last = die, site
        if not self._ask(request):
            raise Interrupted("The wafer was stopped at the prompt.")
        _bias_off(self._bench)
        if self._bench.simulators:
            self._bench.simulators.place("device" if site.kind == "device" else f"{site.kind}_dummy")

    def lift(self) -> None:
        _bias_off(self._bench)

    def leave(self, *, finished: bool) -> str:
        if finished and self._ask("The wafer is done. Lift the probes."):
            return ""
        _bias_off(self._bench)
        return "Lift the probes by hand."

    def _ask(self, request: str) -> bool:
        _bias_off(self._bench)
        return self._prompt(f"The bias is off. {request}")
