"""The inputs of the integrated model: as a dialog lists them, and layer by layer."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...data.inputs import (
    CATEGORICAL,
    COVARIATES,
    KEEP_STACKED,
    POLYGONS,
    RECORDS,
    SPECIES_FIELD,
    STUDY_AREA,
    Field,
    Fields,
    Inputs,
    Rasters,
    Vector,
)
from ...data.layer import Layer, field_if_present
from ...data.settings import Choice, Flag, Number, Rows, declare
from ...errors import InputError
from ...io.rasters import RasterBand
from ...methods.integrated.sources import LINKS, LOGIT
from ...methods.integrated.survey_tables import SurveyFields
from .source_options import HEADERS
from .sources import MORE_RECORDS, SourceLayer, SurveyLayer


def _survey_field(label: str, help: str, advanced: bool = False) -> Any:
    return declare(Field(f"Surveys: {label}", help, advanced=advanced, of="surveys"))


def _survey_fields(label: str, help: str) -> Any:
    return declare(Fields(f"Surveys: {label}", help, of="surveys"))


@dataclass(frozen=True)
class IntegratedInputs(Inputs):
    """The declared layers come first, then those of `source_layers` and `survey_layers`."""

    records: Layer | None = declare(
        RECORDS,
        required=False,
        help="Presence-only points of one species, in any CRS, from one source or several. They "
        "may be left out only if there are surveys.",
    )
    source_field: str = declare(
        Field(
            "Source field",
            "The field that says which source each record is from. Without it a layer is one.",
        )
    )
    more_records: tuple[Layer, ...] = declare(MORE_RECORDS)
    covariates: tuple[RasterBand, ...] = declare(COVARIATES)
    bias_covariates: tuple[RasterBand, ...] = declare(
        Rasters(
            "Bias covariates",
            "Rasters of what makes a record likelier where the species is, such as the distance "
            "to roads. Each source gets its own slope on each, unless it names its own.",
        )
    )
    sources: tuple[tuple[str, ...], ...] = declare(
        Rows(
            "Table of sources",
            "One row for each source or survey that differs from the common settings; an empty "
            "cell keeps those. Source: a value of the source field, or a layer's name. Bias "
            "covariates: rasters' names between semicolons, or 'none'; for a survey they explain "
            "detection. Radius: km, 0 for no interaction, or 'auto'. Weight: 1 by default; 0 "
            "leaves it out.",
            headers=HEADERS,
        )
    )
    study_area: Layer | None = declare(STUDY_AREA)
    surveys: Layer | None = declare(
        Vector(
            "Surveys",
            "Points where the species was searched for: one row per site, or one row per visit.",
        )
    )
    detection_fields: tuple[str, ...] = _survey_fields(
        "detection fields",
        "Fields that hold 1 (detected), 0 (not detected) or nothing (no visit): one for each "
        "visit, or a single one if each row is a visit. With one visit to every site, detection "
        "is taken as certain.",
    )
    site_field: str = _survey_field(
        "site field",
        "With one row per visit, the field that names the site. Without it, a spot is a site.",
    )
    site_area: float | None = declare(
        Number(
            "Surveys: area of a site (km²)",
            "The km² that one site samples. It sets the scale of density. Left unset, it is 1.",
        )
    )
    site_covariates: tuple[str, ...] = _survey_fields(
        "site covariates of detection",
        "Fields that explain detection and hold for every visit. Text is used as classes.",
    )
    visit_covariates: tuple[str, ...] = _survey_fields(
        "visit covariates of detection",
        "Fields that explain detection on each visit. With one row per site, give one for each "
        "visit, named alike but for its number: wind1, wind2, wind3.",
    )
    interaction_radius: float = declare(
        Number(
            "Interaction radius (km)",
            "Records closer than twice so many km draw or repel one another. 0 means that they "
            "are independent. If the radius is chosen for you, this is the widest to try.",
            0.0,
        )
    )
    choose_radius: bool = declare(
        Flag(
            "Choose each source's radius",
            "Give each source area interaction, at the radius that fits it best.",
        )
    )
    categorical: tuple[RasterBand, ...] = declare(CATEGORICAL, advanced=True)
    species_field: str = declare(SPECIES_FIELD, required=False, advanced=True)
    survey_field: str = _survey_field(
        "field that names the survey",
        "Splits the rows into several surveys, each with its own detection.",
        advanced=True,
    )
    site_area_field: str = _survey_field(
        "field of site areas",
        "Each site's own area in km², used in place of the one area.",
        advanced=True,
    )
    detection_covariates: tuple[RasterBand, ...] = declare(
        Rasters(
            "Surveys: rasters of detection",
            "Rasters that explain detection at the survey sites.",
            advanced=True,
        )
    )
    detection_link: str = declare(
        Choice(
            "Surveys: link for detection",
            "Complementary log-log suits detections that come at a rate, as at cameras.",
            LOGIT,
            options=LINKS,
            advanced=True,
        )
    )
    keep_stacked: bool = declare(KEEP_STACKED)
    grounds: Layer | None = declare(
        Vector(
            "Ground of each source",
            "Polygons of where a source records, such as a club's county. It is then fitted over "
            "them alone. A source may have several polygons, or none.",
            holds=POLYGONS,
        )
    )
    ground_field: str = declare(
        Field(
            "Ground: source field",
            "Left empty, it is the field that holds the sources' names. One source needs none.",
            of="grounds",
        )
    )
    source_layers: tuple[SourceLayer, ...] = ()
    survey_layers: tuple[SurveyLayer, ...] = ()
    # What to call a species that nothing names. Left empty, the first layer's name serves.
    unnamed_species: str = ""

    def all_source_layers(self) -> list[SourceLayer]:
        """The source field splits `records` alone, and `more_records` need no species field."""
        layers = []
        if self.records is not None:
            layers.append(SourceLayer(self.records, self.species_field, self.source_field))
        for layer in self.more_records:
            layers.append(SourceLayer(layer, field_if_present(layer, self.species_field)))
        return [*layers, *self.source_layers]

    def all_survey_layers(self) -> list[SurveyLayer]:
        """Raises InputError if a survey is described but not given."""
        fields = SurveyFields(
            self.detection_fields,
            self.site_field,
            self.site_covariates,
            self.visit_covariates,
            self.site_area_field,
        )
        if self.surveys is not None:
            link = self.detection_link
            survey = SurveyLayer(self.surveys, fields, self.site_area, link, self.survey_field)
            return [survey, *self.survey_layers]
        described = (
            fields.detections,
            fields.site,
            fields.site_covariates,
            fields.visit_covariates,
        )
        if any(described) or self.detection_covariates:
            raise InputError("Survey settings are given, but no layer of surveys. Give `surveys`.")
        return list(self.survey_layers)
