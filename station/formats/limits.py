"""How much one import takes. All are far above real use, so that a wrong file is refused at once."""

from pathlib import Path

from station.errors import BadInput

MAX_FILE_BYTES = 256 * 2**20
MAX_FILES = 50_000
MAX_POINTS = 200_000  # biases, pulses and tone levels together
MAX_ROWS = 2_000_000  # of one file; a row is one frequency at one bias


def check_count(count: int, limit: int, what: str, place: Path | str) -> None:
    if count > limit:
        raise BadInput(f"{place}: {count:,} {what} are past the limit of {limit:,}. Import a part of them.")
