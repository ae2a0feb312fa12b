"""A calibration kit from its TOML file, whose keys are the fields of `CalKit`."""

from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, create_model

from models.calibration.kit import CalKit
from models.errors import ModelError
from station.config.files import Document, Problem
from station.quantities import parse_quantity


def read_kit(path: Path) -> CalKit:
    keys: dict[str, Any] = {}
    for each in fields(CalKit):
        with_unit = BeforeValidator(partial(parse_quantity, unit=each.metadata.get("unit", "")))
        keys[each.name] = (Annotated[float, with_unit] if each.type is float else each.type, each.default)
    keys["name"] = (str, path.stem)
    document = create_model("Kit", __base__=Document, **keys).load(path)
    try:
        return CalKit(**document.model_dump())
    except ModelError as error:
        key, _, cause = str(error).partition(" ")
        raise document.error(Problem(key, f"{cause}.")) from error
