"""The one place where a user's file becomes text, and where our text becomes a file."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path

from station.errors import BadInput, StorageFault
from station.formats.limits import MAX_FILE_BYTES

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED = re.compile("[\udc80-\udcff]")
_QUOTED_OR_COMMENT = re.compile(r"""("[^"]*"|'[^']*')|#.*""")


def read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise BadInput(f"{path} is a folder, and a file is needed here.")
        with path.open("rb") as file:
            if (size := path.stat().st_size) > MAX_FILE_BYTES:
                raise BadInput(f"{path}: {size >> 20} MiB is past the limit of {MAX_FILE_BYTES >> 20} MiB.")
            return file.read(size or MAX_FILE_BYTES)  # a pipe has no size
    except FileNotFoundError:
        raise BadInput(f"{path}: no such file.") from None
    except (OSError, ValueError) as error:
        raise BadInput(f"{path} cannot be read: {getattr(error, 'strerror', None) or error}.") from None


def read_text(path: Path, encoding: str | None = None, *, guess: bool = False) -> str:
    """The file's text with `\\n` line ends, whichever way it was saved.

    A byte-order mark decides, then `encoding`; UTF-8 and UTF-16 are recognised without either. What is left
    is in some code page. That is harmless in `#` comments and refused elsewhere, unless `guess` allows
    Windows-1252, which suits files whose content is numbers.
    """
    data = read_bytes(Path(path))
    known = _unicode_encoding(data) or encoding
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise BadInput(f"{known!r} is not a known encoding; try utf-8, cp1252 or shift_jis.") from None
    except UnicodeError as error:
        if known:
            raise BadInput(f"{path} is not valid {known} text: {error}.") from None
        if not guess:
            _require_utf8_outside_comments(path, data)
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")  # DOS programs end a file with Ctrl-Z
    if "\0" in text:
        raise BadInput(f"{path} is not a text file.")
    return re.sub("\r+\n|\r", "\n", text) if "\r" in text else text


def _unicode_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8" if data.startswith(codecs.BOM_UTF8) else None


def _require_utf8_outside_comments(path: Path, data: bytes) -> None:
    for number, line in enumerate(data.decode("utf-8", "surrogateescape").splitlines(), 1):
        if _UNDECODED.search(_QUOTED_OR_COMMENT.sub(lambda match: match[1] or "", line)):
            raise BadInput(f"{path}, line {number}: the text is not UTF-8. Save the file as UTF-8.")


def write_text(path: Path, text: str) -> Path:
    try:
        if not path.parent.is_dir():
            path.parent.mkdir(parents=True)
        path.write_text(text, encoding="utf-8", errors="replace", newline="\n")
    except OSError as error:
        raise StorageFault(f"{path} cannot be written: {error.strerror}.") from None
    return path


def comment_lines(comments: Iterable[str]) -> str:
    """`!` lines; a line break in a user's text cannot end the comment."""
    return "".join(f"! {line}\n" for comment in comments for line in comment.splitlines())
