"""The last look before a run: the dry run's findings, and what the device will be held to."""

import asyncio
from typing import Any

from rich.console import Group
from textual.app import App

from station.measure.check import check_plan
from station.measure.preview import Preview, preview
from station.measure.wording import format_duration
from station.quantities import format_quantity
from station.tui.control.desk import Desk
from station.tui.control.runs import Request
from station.tui.dialogs import Choice
from station.tui.text import table, warning_list


async def confirm_run(app: App[Any], desk: Desk, request: Request) -> bool:
    plan, bench, queued = request.plan, desk.bench.require(), desk.runs.busy

    def check() -> tuple[Preview, tuple[str, ...]]:
        if queued:  # the instruments are in use; the run checks them itself when its turn comes
            planned = preview(plan)
            if planned.problems:
                raise plan.error(*planned.problems)
            return planned, ("It starts by itself, on whatever is under the probes then.",)
        with desk.bench.used_for("checking"):
            report = check_plan(plan, bench, desk.store)
        return report.preview, report.warnings

    planned, warnings = await asyncio.to_thread(check)
    limits = plan.limits
    size = f"{planned.points}, about {format_duration(planned.seconds)} on real instruments"
    facts = [
        ("Device", plan.device.as_device().label),
        ("Bench", bench.config.name),
        ("Points", size if request.run_id is None else f"those of {planned.points} that are not stored yet"),
        ("Vgs", f"{limits.vgs_min:g} to {limits.vgs_max:g} V, up to {format_quantity(limits.ig_max, 'A')}"),
        ("Vds", f"{limits.vds_min:g} to {limits.vds_max:g} V, up to {format_quantity(limits.id_max, 'A')}"),
        ("Power", f"up to {format_quantity(limits.power_max, 'W')}"),
    ]
    verb = "Queue" if queued else "Start" if request.run_id is None else "Resume"
    title = f"{verb} {'a run' if request.run_id is None else f'run {request.run_id}'}?"
    dialog = Choice(desk, title, Group(table(facts), warning_list(warnings)), verb, "Cancel")
    return await app.push_screen_wait(dialog) == verb
