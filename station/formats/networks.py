"""A dataset's S-parameters as scikit-rf networks."""

from typing import TYPE_CHECKING

from models.calibration.correct import apply_corrections
from models.data import Z0, Dataset
from station.formats.numbers import to_complex

if TYPE_CHECKING:
    import skrf


def to_networks(dataset: Dataset, *, raw: bool = False) -> list["skrf.Network"]:
    """A network for each point with S-parameters: at the device's terminals, or with `raw` as measured.

    Each has `vgs`, `vds`, `ids`, `igs`, `sequence` and `flags` in its `params`, and its noise parameters.
    """
    import skrf

    networks = []
    for point in (dataset if raw else apply_corrections(dataset)[0]).points:
        if point.rf is None:
            continue
        network = skrf.Network(
            frequency=skrf.Frequency.from_f(point.rf.freq, unit="Hz"),
            s=point.rf.s,
            z0=Z0,
            name=f"vgs{point.vgs:g}_vds{point.vds:g}",
            params={name: getattr(point, name) for name in ("vgs", "vds", "ids", "igs", "sequence", "flags")},
        )
        if point.noise is not None:
            freq, nfmin, magnitude, angle, rn = point.noise.T
            gamma = to_complex(magnitude, angle, "ma")
            network.set_noise_a(skrf.Frequency.from_f(freq, unit="Hz"), nfmin, gamma, rn * Z0)
        networks.append(network)
    return networks
