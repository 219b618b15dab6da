"""The kinds of input that a tool may declare, and the inputs that many tools share.

They are declared as settings are (see `settings.py`). A front end turns the user's layers, files
and tables into the values that each kind names here.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..wording import by_front_end
from .model import Model
from .settings import Crs, Declaration, Declared, Flag, Names, Text

POINTS, POLYGONS, ANY_GEOMETRY, ANY_TABLE = "points", "polygons", "any geometry", "any table"


@dataclass(frozen=True)
class Inputs(Declared):
    """The base of every tool's inputs."""

    wanted: frozenset[str] | None = None  # the outputs that will be asked for; None for any

    def wants(self, *outputs: str) -> bool:
        """Whether any of these tables or maps, "model" or "report" may be asked for."""
        return self.wanted is None or not self.wanted.isdisjoint(outputs)


@dataclass(frozen=True)
class Vector(Declaration):
    """A `Layer`, or None."""

    holds: str = ANY_TABLE


@dataclass(frozen=True)
class Vectors(Declaration):
    """A tuple of `Layer`s."""

    default: Any = ()
    holds: str = ANY_TABLE


@dataclass(frozen=True)
class Field(Text):
    """The name of a field of the layer `of`, or ""."""

    of: str = "records"


@dataclass(frozen=True)
class Fields(Declaration):
    """A tuple of names of fields of the layer `of`."""

    default: Any = ()
    of: str = "records"
    numeric: bool = False


@dataclass(frozen=True)
class Rasters(Declaration):
    """A tuple of raster bands, from any number of rasters or from a `single` one."""

    default: Any = ()
    single: bool = False
    of_species: bool = False  # the tool then inherits the verdicts of the species that it uses

    def checked(self, name: str, value: Any) -> Any:
        return tuple(value)


@dataclass(frozen=True)
class Classes(Rasters):
    """Raster bands that are said to be classes, or not to be. Python gives them by name."""


@dataclass(frozen=True)
class File(Text):
    """The path of a file to read, or ""."""


@dataclass(frozen=True)
class SavedModel(Declaration):
    """A `Model` that is one of `accepts`. `makers` says in words which fits give such a one."""

    required: bool = True
    accepts: type = Model
    makers: str = "any fit"

    def checked(self, name: str, value: Any) -> Any:
        if not isinstance(value, self.accepts):
            raise InputError(
                f"`{name}` is a model of the kind '{value.kind}', which this tool cannot use. "
                f"It needs one that {self.makers} made."
            )
        return value


RECORDS = Vector(
    "Records",
    "One point for each sighting, in any CRS. A table without geometry also works if it has "
    "longitude and latitude columns in degrees.",
    required=True,
)
KEEP_STACKED = Flag(
    "Count stacked records in full",
    "Otherwise, many repeats of one spot or of one tracked animal count as only a few records.",
    False,
    advanced=True,
    added=True,
)
SPECIES_FIELD = Field("Species field", "The field that names each record's species.", required=True)
COVARIATES = Rasters(
    "Covariates",
    "Rasters that describe the habitat, on any grid and in any CRS. Each band is one covariate, "
    "named after its raster. One whose file names its classes is used as classes.",
    required=True,
)
MODEL_COVARIATES = Rasters(
    "Covariates",
    "A raster for each of the model's covariates, in the same units. Each is matched by its "
    "name, which may have more in it, as in temperature_2070.",
    required=True,
)
CATEGORICAL = Classes(
    "Covariates that are classes",
    by_front_end(
        qgis="Rasters whose numbers are codes of classes, such as land cover. They are used "
        "whether or not they are also among the covariates.",
        python="Names of the covariates whose numbers are codes of classes, such as land cover.",
    ),
)
CONTINUOUS = Classes(
    "Covariates that are quantities",
    by_front_end(qgis="Those", python="Names of those")
    + " of the covariates whose numbers are amounts, though their files name them as classes.",
    advanced=True,
)
STUDY_AREA = Vector(
    "Study area",
    "Polygons of where to fit and map. Left empty, it is wherever every raster has a value, "
    "less any wide ground where none of several species was recorded.",
    holds=POLYGONS,
)
SURVEYS = Vector(
    "Surveys of presence and absence",
    "Points with a field for each species, named as it: 1 or more for present, 0 for absent, and "
    "empty where it was not searched for.",
)
PRESENCE_FIELD = Field(
    "Presence field", "For one species: its field, whatever that is named.", of="surveys"
)
SPECIES = Names("Species", "Names, with commas between. Left empty, all are used.", keep_whole=True)
POINTS_CRS = Crs(
    "CRS of the coordinates",
    "For a table that has none. Left unset, "
    + by_front_end(
        qgis="numbers that can be degrees are taken as WGS 84, and any others as a plane.",
        python="its coordinates are taken to lie on a plane, where that will do.",
    ),
    advanced=True,
)
