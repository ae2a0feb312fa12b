"""`model.json`, which is also the document that the database keeps."""

import json
from pathlib import Path

from station.codec import DecodeError, decode, encode
from station.errors import BadInput
from station.formats.text import read_text, write_text
from station.pipeline.result import FetModel

FORMAT = "fet-station model"
FORMAT_VERSION = 1
_READ_BY_PEOPLE = ("extrinsic", "device", "figures", "warnings")


def model_to_json(model: FetModel) -> str:
    extrinsic = model.small_signal.model.extrinsic if model.small_signal else {}
    document = {"format": FORMAT, "format_version": FORMAT_VERSION, "extrinsic": encode(extrinsic)}
    members = (
        f'"{key}": {json.dumps(value, indent=2 if key in _READ_BY_PEOPLE else None, allow_nan=False)}'
        for key, value in (document | encode(model)).items()
    )
    return "{\n" + ",\n".join(members) + "\n}\n"


def model_from_json(text: str, source: str) -> FetModel:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise BadInput(f"{source}, line {error.lineno}: not JSON: {error.msg}") from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise BadInput(f"{source} is not a model; give the model.json that `fetstation model` writes")
    if (found := document.get("format_version")) != FORMAT_VERSION:
        raise BadInput(f"{source} has format version {found!r}, which needs a newer fet-station")
    try:
        return decode(FetModel, document)
    except DecodeError as error:
        raise BadInput(f"{source} is damaged at {error}") from error


def read_model(path: str | Path) -> FetModel:
    """Read a `model.json`, or the one in a folder."""
    file = Path(path, "model.json") if Path(path).is_dir() else Path(path)
    return model_from_json(read_text(file), str(file))


def write_model(model: FetModel, path: str | Path) -> Path:
    return write_text(Path(path), model_to_json(model))
