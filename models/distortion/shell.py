"""The parasitic shell as a list of elements, for nodal analysis and for netlists."""

from typing import NamedTuple

from models.errors import ModelError


class Element(NamedTuple):
    """A resistance, a conductance, an inductance or a capacitance, by the first letter of its name."""

    name: str
    a: str
    b: str
    value: float


def shell_elements(shell: dict[str, float]) -> list[Element]:
    """From the terminals g, d, s to the intrinsic nodes gi, di, si. Series elements may be zero."""
    series = {
        "Lg": ("g", "g1"),
        "Rg": ("g1", "gi"),
        "Ld": ("d", "d1"),
        "Rd": ("d1", "di"),
        "Rs": ("si", "s1"),
        "Ls": ("s1", "s"),
    }
    if "Cpgi" in shell:
        shunt = {"Cpg": ("g", "s"), "Cpd": ("d", "s"), "Cpgi": ("g1", "s1"), "Cpdi": ("d1", "s1")}
    else:
        shunt = {"Cpg": ("g1", "s"), "Cpd": ("d1", "s")}
    shunt |= {"Glg": series["Lg"], "Gld": series["Ld"]}
    if "Cjd" in shell:
        series["Rbk"] = ("bulk", "si")
        shunt |= {"Cjd": ("di", "bulk"), "Cbk": ("bulk", "si")}
    if unknown := shell.keys() - series.keys() - shunt.keys():
        raise ModelError(f"the shell has elements with no place in the circuit: {', '.join(sorted(unknown))}")
    return [
        Element(name, *nodes, shell.get(name, 0.0))
        for name, nodes in (series | shunt).items()
        if name in series or shell.get(name)
    ]
