"""What can be wrong with a raster's values, whichever method will use them."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..progress import Progress
from ..wording import by_front_end

CHECK_OVERLAP = "Check that the layers overlap on the map, and that each has the right CRS."
_USUAL_NO_DATA = (-9999, -99999, -999, -32767, -32768, 32767, 65535)
_MARK_NO_DATA = by_front_end(
    qgis="add it under Layer Properties, Transparency, Additional no data value",
    python="make it the file's no-data value, or NaN in a Raster",
)


def check_values(name: str, values: Array, progress: Progress) -> None:
    """Refuse a raster with no value in the study area, and warn of an undeclared no-data value."""
    values = values[~np.isnan(values)]
    if not len(values):
        raise InputError(f"The raster '{name}' has no value in the study area. {CHECK_OVERLAP}")
    for extreme in {float(values.min()), float(values.max())}.intersection(_USUAL_NO_DATA):
        progress.warn(
            f"The raster '{name}' holds the value {extreme:.0f}, which usually means no data, but "
            f"is used as a real value. If it is not one, {_MARK_NO_DATA}.",
            code="fill_value",
        )
