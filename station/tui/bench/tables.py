"""The bench's instruments and the stored calibrations."""

from collections.abc import Mapping, Sequence

from rich.console import RenderableType
from rich.text import Text

from db.records import Calibration
from station.config.bench import Bench
from station.measure.bench.open_bench import InstrumentStatus
from station.measure.wording import describe_calibration
from station.quantities import format_quantity
from station.tui.text import GREEN, GREY, RED, YELLOW, literal, table


def instrument_table(bench: Bench, statuses: Mapping[str, InstrumentStatus], wide: bool) -> RenderableType:
    rows = []
    for role, connection in bench.connections.items():
        status = statuses.get(role)
        if status is None:
            link, about = Text("…", GREY), Text("not asked yet", GREY)
        elif status.fault:
            link, about = Text("✗ lost", f"bold {RED}"), literal(status.fault, RED)
        else:
            link, about = Text("● up", GREEN), literal((status.identity or "").replace(",", " "))
            if state := status.calibration:
                about.append_text(
                    literal(f"\n{describe_calibration(state)}", GREEN if state.corrected else YELLOW)
                )
        rows.append((role, link, about, *[connection.resource] * wide))
    if bench.manual_prober:
        rows.append(("prober", Text(""), Text("manual")))
    return table(rows, ("Role", "Link", "Instrument", *["Resource"] * wide))


def calibration_table(calibrations: Sequence[Calibration]) -> RenderableType:
    """The newest of each name, newest first."""
    if not calibrations:
        return Text("None. Plans use the VNA's own unless they name one; c makes one.", GREY)
    newest = sorted({each.name: each for each in calibrations}.values(), key=lambda each: -each.id)
    return table(
        (
            literal(each.name, "bold"),
            f"{each.method.upper()} to {format_quantity(each.freq[-1], 'Hz')}, "
            f"{each.created_at.astimezone():%Y-%m-%d %H:%M}",
        )
        for each in newest
    )
