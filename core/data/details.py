"""What a layer's own fields say of each record beyond its place and species, for the audit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..arrays import Array

# Numbers, with NaN where a record has none.
YEAR, MONTH, UNCERTAINTY_KM = "year", "month", "uncertainty"
# Texts, with "" where a record has none.
OBSERVER, DATASET, INDIVIDUAL = "observer", "dataset", "individual"
KINGDOM, CLASS, ORDER = "kingdom", "class", "order"
# Marks.
BY_MACHINE, SAID_ABSENT, ZERO_COUNT = "by machine", "said absent", "zero count"
OBSCURED = "obscured"  # by a portal, which does not say how far
ROW = "row"  # in the layer, from 0


@dataclass(frozen=True)
class Details:
    """A value for each record, and the field that it came from, under the names above.

    Only what the layer has is there.
    """

    values: Mapping[str, Array] = field(default_factory=dict)
    fields: Mapping[str, str] = field(default_factory=dict)

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def __getitem__(self, name: str) -> Array:
        return self.values[name]

    def take(self, keep: Array) -> Details:
        """Those of the records picked by a boolean or index array."""
        return Details({name: column[keep] for name, column in self.values.items()}, self.fields)
