"""Advice that names a command, as the key to press instead: the command would find the bench locked."""

import re

_KEYS = {
    r"resume \d+": "r in Results (F5)",
    "safe": "x on Bench (F2)",
    "calibrate": "c on Bench (F2)",
}


def with_keys(message: str) -> str:
    for command, key in _KEYS.items():
        message = re.sub(f"`fetstation {command}`", key, message)
    return message
