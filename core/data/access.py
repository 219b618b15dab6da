"""A distance that may thin the records: to roads or other features, or from a raster."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import Array
from ..geometry.distances import Features, NearestFeature
from ..progress import Progress
from .study import Study


@dataclass(frozen=True, eq=False)
class Access:
    """One distance: to `features`, or else the km in `image`, on the study's grid."""

    name: str
    features: NearestFeature | None = None
    image: Array | None = None
    is_doubted: bool = False  # the image looks like no distance, and a finding has said so

    @classmethod
    def to_features(cls, features: Features, progress: Progress) -> Access:
        """Exact distances to points, lines or polygons."""
        return cls(features.name, NearestFeature(features, progress))

    def at(self, study: Study, pixel: Array, km: Array, progress: Progress) -> Array:
        """The km from places, each given by its pixel and by its position in the frame."""
        if self.features is not None:
            return self.features.km(km / study.frame.km_per_unit, study.frame.crs, progress)
        assert self.image is not None  # nosec B101  # narrows a type
        return self.image.ravel()[pixel].astype(float)
