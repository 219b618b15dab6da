"""The four questions: what the panel asks for, on which page, and in what words.

An input is named as its Processing parameter, from which it takes its kind, its default and its
help. `algorithm.NAME` is for that algorithm alone. Names in lower case are the panel's own.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..tasks.runs import Step
from . import plans
from .plans import AUTOMATIC, MESH


@dataclass(frozen=True)
class Section:
    """Inputs under a heading. With a `route`, it shows only while that method is chosen."""

    title: str
    inputs: str = ""
    note: str = ""
    folded: bool = False
    route: int | None = None


@dataclass(frozen=True)
class Question:
    """Projects store its `key` and its inputs' names, so neither may change."""

    key: str
    title: str
    group: str  # what its results are called in the legend
    when: str
    algorithms: tuple[str, ...]
    data: tuple[Section, ...]
    design: tuple[Section, ...]
    expert: tuple[Section, ...]
    fit_note: str
    obstacle: Callable[[Mapping[str, Any]], str]
    steps: Callable[[Mapping[str, Any]], list[Step]]
    next_tools: tuple[str, ...]
    # Each input's value for the example. Layers are named by their files' stems.
    example: Mapping[str, Any] = field(default_factory=dict)
    not_guessed: tuple[str, ...] = ()


LABELS = {
    "RECORDS": "Layer",
    "SURVEYS": "Layer",
    "ROADS": "Road lines",
    "STUDY_AREA": "Polygons",
    "ZONES": "Zones",
    "COVARIATES": "",
    "BIAS_COVARIATES": "",
    "OTHER_FEATURES": "Towns or trails",
    "CATEGORICAL": "Which of those are classes, like land cover?",
    "CONTINUOUS": "",
    "DISTANCE": "",
    "DISTANCE_UNIT": "Their unit",
    "DETECTION_FIELDS": "Fields with 1 for seen and 0 for not seen",
    "SITE_FIELD": "Site field",
    "SITE_AREA": "Area of a site (km²)",
    "SITE_COVARIATES": "Fields that explain detection at a site",
    "VISIT_COVARIATES": "Fields that explain detection on each visit",
    "TOTAL": "Known total",
    "TOTAL_SE": "Its standard error",
    "TERMS": "Responses",
    "DISTRIBUTION": "Counts are",
    "THRESHOLD": "Visits that make a zero",
    "SHAPE": "Cell shape",
    "MIN_RECORDS": "Fewest records",
}
# What an input that is left empty says, where that is not "none" or "automatic".
EMPTY = {
    "RECORDS": "choose a layer",
    "STUDY_AREA": "automatic",
    "TOTAL": "not known",
    "TOTAL_SE": "exact",
    "SITE_AREA": "1",
    "RADIUS": "not used",
}

_HABITAT = Section("Habitat", "COVARIATES CATEGORICAL", "Tick the rasters that describe it.")
_AMOUNTS = Section(
    "Rasters that are taken for classes",
    "CONTINUOUS",
    "A raster whose file names its values is used as classes, unless it is ticked here.",
    folded=True,
)
_AREA = Section("Study area", "STUDY_AREA")
_RECTANGLE = Section(
    "Or a rectangle",
    "rectangle",
    "Use the button to take the map's view, or to draw one.",
    folded=True,
)
_WHICH = "Species to map"
_ISLAND = {
    "RECORDS": "records",
    "SPECIES_FIELD": "species",
    "STUDY_AREA": "study_area",
    "COVARIATES": ["elevation", "temperature", "rainfall", "land_cover"],
    "CATEGORICAL": ["land_cover"],
}
_DEER = {**_ISLAND, "species": ["Island deer"], "COVARIATES": ["elevation", "land_cover"]}
_SURFACE_TOOLS = ("predict", "predictpoints", "evaluate", "threshold")

_SPECIES = Question(
    "species",
    "Map many species",
    "Species maps",
    "I have records of many species from the same people, and rasters of the habitat.",
    ("mapspecies", "fitjoint"),
    data=(Section("Records", "RECORDS SPECIES_FIELD"), _HABITAT, _AREA, _RECTANGLE),
    design=(
        Section("How to estimate effort", "route"),
        Section(
            "",
            note="Effort is learnt from all species together, and rare species borrow strength "
            "from common ones. There is nothing to tune.",
            route=AUTOMATIC,
        ),
        Section(
            "Groups",
            "GROUP_FIELD",
            "If different people record different species, such as birds and plants, choose the "
            "field that says which is which. Each group gets an effort of its own.",
            route=AUTOMATIC,
        ),
        Section("Mesh", "mesh CELL_SIZE SHAPE MIN_RECORDS TERMS", route=MESH),
    ),
    expert=(
        _AMOUNTS,
        Section(
            "Expert settings",
            "mapspecies.MIN_SPECIES_RECORDS mapspecies.SPATIAL",
            folded=True,
            route=AUTOMATIC,
        ),
        Section(
            "Expert settings",
            "fitjoint.MIN_SPECIES_RECORDS PENALTY PENALTY_STRENGTH ROBUST DROP_TERMS",
            folded=True,
            route=MESH,
        ),
    ),
    fit_note="You get a map of each species with and without the correction, its uncertainty, a "
    "map of effort, and a report.",
    obstacle=plans.species_obstacle,
    steps=plans.species_steps,
    next_tools=(*_SURFACE_TOOLS, "richness", "surveypriorities"),
    example=_ISLAND,
)
_ROADS = Question(
    "roads",
    "Correct for roads",
    "Corrected for roads",
    "I have one or a few species, recorded mostly near roads, and a road layer.",
    ("fitaccessibility",),
    data=(
        Section("Records", "RECORDS SPECIES_FIELD"),
        Section(_WHICH, "species"),
        Section("Roads", "ROADS"),
        Section("Or distances to them", "DISTANCE DISTANCE_UNIT", folded=True),
        _HABITAT,
        _AREA,
        _RECTANGLE,
    ),
    design=(
        Section(
            "What else draws observers",
            "BIAS_COVARIATES OTHER_FEATURES",
            "Tick rasters such as population or travel time, or layers of towns. Effort that "
            "nothing here describes is mapped as the species.",
        ),
        Section(
            "How recording falls with distance",
            "FORM",
            "Best of all tries each form, and keeps the one that the records favour. The species "
            "itself must neither seek nor avoid roads.",
        ),
        Section("How the species responds to habitat", "TERMS"),
    ),
    expert=(
        _AMOUNTS,
        Section(
            "Expert settings", "PRIOR_RANGE PRIOR_SD PRIOR_PROBABILITY MESH_SIZE SEED", folded=True
        ),
    ),
    fit_note="You get the density as if every place were easy to reach, its uncertainty, what the "
    "correction changed, and a report. Each species is fitted in turn.",
    obstacle=plans.roads_obstacle,
    steps=plans.roads_steps,
    next_tools=("accessbias", *_SURFACE_TOOLS),
    example={
        **_DEER,
        "ROADS": "roads",
        "DISTANCE": [],
        "BIAS_COVARIATES": ["visitors"],
        "OTHER_FEATURES": [],
    },
    not_guessed=("BIAS_COVARIATES",),  # a raster of road distances would repeat the roads
)
_SOURCES = Question(
    "sources",
    "Combine sources",
    "Combined sources",
    "I have several kinds of data on one species, such as sightings and a camera survey.",
    ("fitintegrated",),
    data=(
        Section("Records", "RECORDS SPECIES_FIELD SOURCE_FIELD"),
        Section(_WHICH, "one_species"),
        Section("Surveys, if any", "SURVEYS DETECTION_FIELDS"),
        Section(
            "More about the surveys",
            "SITE_AREA SITE_FIELD SITE_COVARIATES VISIT_COVARIATES",
            folded=True,
        ),
        _HABITAT,
        _AREA,
        _RECTANGLE,
    ),
    design=(
        Section(
            "What draws observers",
            "BIAS_COVARIATES",
            "Tick rasters such as the distance to roads or towns. Each source is corrected for "
            "them in its own way. With none, the records are not corrected.",
        ),
        Section(
            "Where each source records",
            "FIND_GROUNDS GROUNDS GROUND_FIELD",
            "A club may record only in its own county. That is found from the other sources, or "
            "you can give polygons that are named after the sources.",
            folded=True,
        ),
        Section(
            "Clustering",
            "CHOOSE_RADIUS INTERACTION_RADIUS",
            "Allow for it if records come in clumps, as when one herd is reported many times.",
        ),
        Section("How the species responds to habitat", "TERMS PENALTY"),
    ),
    expert=(
        _AMOUNTS,
        Section(
            "Expert settings",
            "PRODUCTS BIAS_SHAPE CRITERION DETECTION_LINK SOURCES SEED",
            folded=True,
        ),
    ),
    fit_note="You get one map from all sources, its uncertainty, each source's bias, and a report.",
    obstacle=plans.sources_obstacle,
    steps=plans.sources_steps,
    next_tools=("checkclustering", *_SURFACE_TOOLS),
    example={
        **_DEER,
        "one_species": ["Island deer"],
        "SOURCE_FIELD": "source",
        "BIAS_COVARIATES": ["road_distance", "town_distance"],
        "SURVEYS": "deer_surveys",
        "DETECTION_FIELDS": ["seen1", "seen2", "seen3", "seen4"],
        "VISIT_COVARIATES": ["hours1", "hours2", "hours3", "hours4"],
    },
)
_HOTSPOTS = Question(
    "hotspots",
    "Find hotspots and numbers",
    "Hotspots and numbers",
    "I have counts with dates and observers, and need the best places. No rasters needed.",
    ("counthexagons", "fiteffort", "fitdensity", "hotspots", "abundance"),
    data=(
        Section(
            "Records",
            "RECORDS SPECIES_FIELD OBSERVER_FIELD DATE_FIELD COUNT_FIELD",
            "Give all species: together they show who looked where.",
        ),
        Section(_WHICH, "species"),
        _AREA,
        _RECTANGLE,
    ),
    design=(
        Section("Hexagons", "CELL_SIZE", "Visits and animals are counted in each."),
        Section(
            "Hotspots",
            "TOP_SHARE NEIGHBOURS",
            "They are the cells of highest density, where that density is well known.",
        ),
        Section(
            "Numbers in zones, if wanted",
            "ZONES TOTAL TOTAL_SE",
            "If a census gives the total for the whole area, it is shared out among your "
            "reserves or districts.",
        ),
    ),
    expert=(
        Section(
            "Expert settings",
            "DISTRIBUTION THRESHOLD BUFFER BOUND DRAWS CHAINS EXTENSIONS SEED",
            folded=True,
        ),
    ),
    fit_note="You get animals per visit with hotspots outlined, their uncertainty, a map of "
    "effort, and reports. This is the slowest method: allow a few minutes.",
    obstacle=plans.hotspots_obstacle,
    steps=plans.hotspots_steps,
    next_tools=("hotspots", "abundance"),
    example={
        **_ISLAND,
        "species": ["Sun skink"],
        "OBSERVER_FIELD": "observer",
        "DATE_FIELD": "date",
        "COUNT_FIELD": "count",
        "CELL_SIZE": 6,
        "ZONES": "reserves",
        "TOTAL": 5000,
    },
)
QUESTIONS = {question.key: question for question in (_SPECIES, _ROADS, _SOURCES, _HOTSPOTS)}
