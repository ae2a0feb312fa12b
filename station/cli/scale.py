"""`fetstation scale`."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

from station.cli.common import DEFAULT_DB, Db, Json, note, print_json, print_table, quantity, say, warn
from station.errors import BadInput
from station.quantities import format_quantity

if TYPE_CHECKING:
    from models.scalable.fixture import Load
    from station.scaling.prediction import Prediction, RunError

_SHOWN_FREQUENCIES = 5


def scale(
    model: Path,
    /,
    *,
    fingers: int,
    width: Annotated[float, quantity("m")],
    layout_length: Annotated[float | None, quantity("m")] = None,
    vgs: Annotated[float | None, quantity("V")] = None,
    vds: Annotated[float | None, quantity("V")] = None,
    rg_rule: Literal["study", "textbook"] | None = None,
    from_fingers: int | None = None,
    from_width: Annotated[float | None, quantity("m")] = None,
    against: int | None = None,
    fit: Annotated[tuple[int, ...], Parameter(consume_multiple=True, show_default=False)] = (),
    zs1: str = "0",
    zs2: str = "0",
    out: Path | None = None,
    db: Db = DEFAULT_DB,
    json: Json = False,
) -> None:
    """Predict the linear model of a device of another size.

    Parameters
    ----------
    model
        A model.json, or the folder that holds it.
    fingers
        The number of gate fingers to predict.
    width
        Their total width, such as 500um.
    layout_length
        The length across the fingers, which scales Ld. By default it follows their number.
    vgs
        The measured gate bias to use. By default that of the 4-port fit, or else of the highest gm.
    vds
        The measured drain bias to use.
    rg_rule
        Rg follows Wf/W (study) or Wf²/W (textbook). By default the model's own rule.
    from_fingers
        The fingers of the modelled device, if the model does not know them.
    from_width
        Its total width.
    against
        The run to compare with. By default the newest of that size, if there is one.
    fit
        First fit one scalable model to these runs.
    zs1
        From source 1 to ground: open, an impedance such as 5+10j, or parts in series such as 2ohm+40pH.
    zs2
        From source 2 to ground.
    out
        A folder for the predicted .s2p and .s4p, the elements at every bias, and the model from --fit.
    """
    from db.errors import NoDatabase
    from db.store import Store
    from models.scalable.geometry import Geometry
    from station.pipeline.model_file import read_model
    from station.scaling.files import write_prediction
    from station.scaling.prediction import ScaleRequest, predict_size

    if (from_fingers is None) != (from_width is None):
        raise BadInput("give --from-fingers and --from-width together")
    request = ScaleRequest(
        target=Geometry(fingers, width, layout_length),
        reference=None if from_fingers is None or from_width is None else Geometry(from_fingers, from_width),
        vgs=vgs,
        vds=vds,
        rg_rule=rg_rule,
        against=against,
        fit=fit,
        loads=(_load("--zs1", zs1), _load("--zs2", zs2)),
    )
    fet = read_model(model)
    with ExitStack() as stack:
        try:
            store = stack.enter_context(Store(db, create=False))
        except NoDatabase:
            if fit or against is not None:
                raise
            store = None
        prediction, base = predict_size(fet, request, store)
    for warning in prediction.warnings:
        warn(warning)
    if out:
        note(f"Wrote {', '.join(map(str, write_prediction(out, fet, prediction, base)))}")
    if json:
        print_json(prediction)
    else:
        _print(fet.device.name, prediction)


def _load(option: str, text: str) -> "Load":
    from station.scaling.loads import parse_load

    try:
        return parse_load(text)
    except ValueError as error:
        raise BadInput(f"{option}: {error}") from error


def _print(device: str, p: "Prediction") -> None:
    from models.scalable.bias import describe_bias
    from models.scalable.four_port import element_unit
    from station.scaling.loads import describe_load

    source = f"{device}{' (simulated)' if p.simulated else ''}"
    say(f"{p.target} from {source}, at {describe_bias(p.vgs, p.vds)}, by the {p.rg_rule} rule for Rg\n")
    rows = [
        (
            name,
            *(format_quantity(size[name], element_unit(name)) for size in (p.reference_elements, p.elements)),
        )
        for name in p.elements
    ]
    print_table([("Element", p.reference, p.target), *rows])

    say(f"\nSource 1 to ground: {describe_load(p.loads[0])}. Source 2: {describe_load(p.loads[1])}.")
    r = p.response
    shown = sorted(
        {round(k * (len(r.freq) - 1) / (_SHOWN_FREQUENCIES - 1)) for k in range(_SHOWN_FREQUENCIES)}
    )
    gains = [
        (
            format_quantity(r.freq[k], "Hz"),
            f"{r.s21_db[k]:.2f} dB",
            f"{r.max_gain_db[k]:.2f} dB",
            f"{r.k[k]:.2f}",
        )
        for k in shown
    ]
    print_table([("Frequency", "S21", "MAG/MSG", "K"), *gains])

    if p.fitted:
        _print_errors("Fitted to:", p.fitted)
    if p.against:
        _print_errors("Against:", (p.against,))
    else:
        say("\nNo stored run of that size was compared, so the prediction is unchecked.")


def _print_errors(title: str, runs: "tuple[RunError, ...]") -> None:
    say(f"\n{title}")
    rows = [
        (
            row.run,
            f"{row.device}{' (simulated)' if row.simulated else ''}",
            row.geometry,
            *(
                format_quantity(e, "%", 3)
                for e in (row.error_percent, row.with_lines_percent, row.without_lines_percent)
            ),
        )
        for row in runs
    ]
    print_table([("Run", "Device", "Size", "Error", "With lines", "Without"), *rows])
