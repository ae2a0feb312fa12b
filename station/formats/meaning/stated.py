"""Values that a file states outside its data: in comments, or in its name."""

import math
import re
from collections.abc import Iterable
from pathlib import Path

from station.errors import BadInput
from station.formats.meaning.names import meaning_of, scale_of, unit_of
from station.formats.options import ImportOptions
from station.quantities import parse_quantity

Stated = dict[str, tuple[float, str]]  # for each role its value, and where that was found

_VOLTAGES = ("vgs", "vds", "vgsq", "vdsq")
_IN_COMMENTS = (*_VOLTAGES, "ids", "igs", "freq", "spacing", "width", "period")
_ASSIGNMENT = re.compile(
    r"(?<![\w.])((?i:(?:gate|drain) (?=[vcb]))?[A-Za-z][\w.]{0,30}(?: ?[(\[]\w+[)\]])?)\s*([=:]|\s)\s*"
    r"([-+]?(?:\d+(?:\.\d*|,\d+)?|\.\d+)(?:[eE][-+]?\d{1,3})?)(?!\d|[.,]\d)"
    # A unit, or whatever letters are joined to the number: `5m` is not 5.
    r"(?:\s?((?i:(?:milli|micro|nano|[^\W\d_])?(?:v|a|hz|s|volts?|amps?|ampere|sec))|[muµμ](?=\s*(?:$|[,;]))"
    r"|(?<!\s)[^\W\d_]+)(?i:dc)?\b(?!\s*[=:]))?(\s*(?:\.\.|to\b|/\s*(?:[-+\d]|[muµ]m)))?"
)
_IN_NAME = re.compile(
    r"(?:(?<![A-Za-z])v|V)(?i:(?P<terminal>[gd])s?(?P<quiescent>q?)[_= ]?(?P<sign>[-+]|neg|minus|m|n|p)?_?"
    r"(?P<whole>\d+)(?:(?P<mark>[.,pv])(?P<fraction>\d+))?(?P<exponent>e[-+]\d{1,2})?"
    r"(?P<unit>[_ ]?mv(?![gd])|v(?![gd])|m(?=v[gd]|[\W_]|$))?)"
)
_SPICE_SUFFIXES = ("m", "u", "µ", "μ", "n", "p")
_DASHES = str.maketrans("−–", "--")
_SIMULATED = re.compile(r"(?<!not )(?<!vs )(?<!vs\. )(?<!and )(?<!versus )\bsimulated\b", re.IGNORECASE)
_OPTIONS = (
    ("vgs", "vgs", "V"),
    ("vds", "vds", "V"),
    ("freq", "tone_freq", "Hz"),
    ("spacing", "tone_spacing", "Hz"),
)


def says_simulated(comments: Iterable[str]) -> bool:
    return any(_SIMULATED.search(comment) for comment in comments)


def agree(first: float, second: float) -> bool:
    """As closely as a voltage that was read back agrees with its set point."""
    return math.isclose(first, second, rel_tol=0.02, abs_tol=0.02)


def stated_values(path: Path, comments: Iterable[str], options: ImportOptions) -> Stated:
    """The options fill in only what neither the comments nor the name give."""
    stated = {role: (value, option) for role, value, option in given_values(options)}
    commented = {role: (value, "comments") for role, value in in_comments(comments).items()}
    if options.bias_from == "comments":
        return stated | commented
    named = {role: (value, "the file name") for role, value in in_name(path).items()}
    for role in named.keys() & commented.keys():
        if options.bias_from is None and not agree(named[role][0], commented[role][0]):
            raise BadInput(
                f"{path}: its name gives {role} = {named[role][0]:g} V and its comments "
                f"{commented[role][0]:g} V. Give --bias-from names or --bias-from comments."
            )
    return stated | commented | named


def given_values(options: ImportOptions) -> list[tuple[str, float, str]]:
    """The role, the value and the flag of each quantity among the options."""
    values = []
    for role, name, unit in _OPTIONS:
        if (value := getattr(options, name)) is not None:
            flag = f"--{name.replace('_', '-')}"
            try:
                values.append((role, parse_quantity(value, unit), flag))
            except ValueError as error:
                raise BadInput(f"{flag}: {error}.") from None
    return values


def in_comments(comments: Iterable[str]) -> dict[str, float]:
    """`Vg = .55 V  Id = 4.474 mA`. Neither a range nor what is stated with two values is taken."""
    found: dict[tuple[str, str], set[float]] = {}
    for comment in comments:
        for name, sign, number, unit, continued in _ASSIGNMENT.findall(comment.translate(_DASHES)):
            meaning = meaning_of(name)
            if meaning.role not in _IN_COMMENTS or continued:
                continue
            if unit in _SPICE_SUFFIXES:
                unit += unit_of(meaning.role)
            scale = scale_of(meaning.role, unit or meaning.unit)
            # Without a unit, "ID: 7" and "gate 2" are more likely labels.
            bare = not (unit or meaning.unit)
            is_label = bare and (sign.isspace() or (meaning.rank > 0 and number.isdigit()))
            value = float(number.replace(",", "."))
            if scale is not None and not is_label and math.isfinite(value):
                found.setdefault((meaning.qualifier, meaning.role), set()).add(value * scale)
    # Sorted so that a set point comes last, and wins over the value that was read back.
    return {role: values.pop() for (_, role), values in sorted(found.items()) if len(values) == 1}


def in_name(path: Path) -> dict[str, float]:
    """`Vg-0.5_Vd3` or `vgs_m250mV_vds_1p5V`."""
    stem = path.stem.translate(_DASHES)
    matches = list(_IN_NAME.finditer(stem))
    values = {}
    for match in matches:
        whole_only = not (match["fraction"] or match["exponent"] or match["unit"])
        if whole_only and match["terminal"] in "gG" and re.match("0+[1-9]", match["whole"]):
            raise _unclear(path, f"{match[0]!r} may lack its decimal mark")
        if whole_only and re.match(r"_\d{1,2}(?![\da-uw-z])", stem[match.end() :], re.IGNORECASE):
            raise _unclear(path, f"the _ after {match[0]!r} may be a decimal mark")
        value = float(f"{match['whole']}.{match['fraction'] or 0}{match['exponent'] or ''}")
        value /= 1000 if "m" in (match["unit"] or "").lower() else 1
        negative = (match["sign"] or "+").lower() not in "+p"
        values[f"v{match['terminal']}s{match['quiescent']}".lower()] = -value if negative else value
    if len(matches) > 1 and stem[matches[1].start() - 1] == "-" and all(m["sign"] == "-" for m in matches):
        raise _unclear(path, "the hyphens may be minus signs or separators")
    return values if len(values) == len(matches) else {}


def _unclear(path: Path, why: str) -> BadInput:
    return BadInput(
        f"{path}: the bias in the name is unclear, as {why}. "
        "List the files in a bias.csv (file,vgs,vds), or give --bias-from comments."
    )
