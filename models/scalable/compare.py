"""A scaled model against a measured device of the new size."""

from collections.abc import Sequence

import numpy as np

from models.data import BiasPoint
from models.errors import NotEnoughData
from models.network import fit_error
from models.scalable.bias import is_at
from models.scalable.fit import Specimen, in_band
from models.scalable.four_port import two_port_s
from models.scalable.geometry import scale_elements
from models.scalable.result import FourPortFit, FourPortResult
from models.scalable.settings import ScalableSettings


def point_at(points: Sequence[BiasPoint], vgs: float, vds: float) -> BiasPoint | None:
    """The unflagged point with S-parameters at that bias; of several, the one with most frequencies.

    A lone point whose file gives no bias is taken on trust.
    """
    sweeps = [(len(point.rf.freq), point) for point in points if point.rf is not None and not point.flags]
    found = [
        (count, point)
        for count, point in sweeps
        if is_at(point.vgs, point.vds, vgs, vds)
        and (len(sweeps) == 1 or np.isfinite([point.vgs, point.vds, vgs, vds]).all())
    ]
    return max(found, key=lambda pair: pair[0])[1] if found else None


def prediction_error(model: FourPortResult, fit: FourPortFit, specimen: Specimen) -> float:
    """The fit error in percent, over the part of the model's band that the specimen has."""
    assert model.geometry is not None
    low, high = model.band
    rf = in_band(specimen.rf, ScalableSettings(fmin=low, fmax=np.nextafter(high, np.inf)), specimen.fixture)
    if not len(rf.freq):
        raise NotEnoughData(f"it has no frequency in the model's band, {low / 1e9:g} to {high / 1e9:g} GHz")
    elements = scale_elements(fit.elements, model.geometry, specimen.geometry, model.rg_rule)
    return float(fit_error(two_port_s(model.circuit, elements, rf.freq, specimen.fixture), rf.s))
