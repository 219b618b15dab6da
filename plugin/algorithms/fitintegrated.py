"""Several sources of records, and surveys, in one model."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...core.data.study import Study
from ...core.data.terms import SHAPES
from ...core.io.study import load_study
from ...core.methods.integrated import maps
from ...core.methods.integrated.fit import fit_integrated
from ...core.methods.integrated.locate_sources import pooled
from ...core.methods.integrated.model import IntegratedModel
from ...core.methods.integrated.sources import CRITERIA, LINKS, IntegratedSettings
from ...core.numerics.penalties import PENALTIES
from ...core.progress import Progress
from ...core.report import palette
from ...core.report.integrated import integrated_report
from .. import compat, integrated_inputs
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..layers import styles
from ..maps import write_fitted_maps


class FitIntegrated(Algorithm):
    ID = "fitintegrated"
    TITLE = "Combine sources in one model"
    GROUP = "integrated"
    TAGS = (
        "integrated, data fusion, presence-only, occupancy, camera trap, survey, detection, "
        "area interaction, lasso, Renner"
    )
    HELP = """Use this when one species has several kinds of data, such as casual sightings, damage
    reports and a camera-trap survey. They share one response to the habitat, while each keeps its
    own bias. One source alone works too.

    Give the records as one layer with a source field, or as a layer for each source. Add rasters
    of what draws observers, such as the distance to roads, as bias covariates. To give a source
    its own covariates, radius or weight, add a row for it to the table of sources.

    Surveys have one row per site with a detection field for each visit, or one row per visit.
    With surveys the map shows individuals per km²; without, it is relative.

    Afterwards run 'Check for clustering', which says whether to turn area interaction on."""

    def parameters(self) -> list[p.Parameter]:
        return [*_sources(), *_surveys(), *_model(), *_details(), *_maps(), *p.fit_outputs()]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        species, records = integrated_inputs.read_records(inputs)
        surveys = integrated_inputs.read_surveys(inputs, species)
        rasters = integrated_inputs.read_rasters(inputs)
        sources, surveys = integrated_inputs.apply_settings(inputs, records, surveys, rasters)
        used = {*rasters.habitat, *(n for source in sources for n in source.bias)}
        used.update(name for survey in surveys for name in survey.bias)
        for raster in rasters.all:
            if raster.covariate.name not in used:
                progress.note(f"No source uses the raster '{raster.covariate.name}'.")
        boundary, everywhere = inputs.polygons("STUDY_AREA"), pooled(sources, surveys)
        study = load_study(rasters.all, progress.part(0, 0.1), boundary, everywhere)
        settings = IntegratedSettings(
            rasters.habitat,
            inputs.choice("TERMS", SHAPES),
            inputs.flag("PRODUCTS"),
            inputs.choice("PENALTY", PENALTIES),
            inputs.choice("CRITERION", CRITERIA),
            inputs.integer("PATH_LENGTH"),
            inputs.integer("FOLDS"),
            inputs.integer("SEED"),
            species or (records[0][0] if records else "species"),
        )
        model = replace(
            fit_integrated(study, sources, surveys, settings, progress.part(0.1, 0.8)),
            source_field=inputs.text("SOURCE_FIELD"),
            species_field=inputs.text("SPECIES_FIELD"),
        )
        _write_maps(model, study, outputs, progress.part(0.8, 0.95))
        report = partial(integrated_report, model, study, sources, surveys, progress.part(0.95, 1))
        outputs.fit(model, report)


def _write_maps(model: IntegratedModel, study: Study, outputs: Outputs, progress: Progress) -> None:
    grid = study.grid
    write_fitted_maps(outputs, model, study, progress.part(0, 0.5))
    if model.surveys and outputs.wanted("OCCUPANCY"):
        occupancy = maps.occupancy_maps(
            model, maps.density_map(model, study, progress.part(0.5, 0.7))
        )
        outputs.maps("OCCUPANCY", grid, occupancy, styles.raster(palette.SHARE))
    if model.sources and outputs.wanted("BIAS"):
        names = [source.name for source in model.sources]
        edges = np.linspace(0.7, 1, len(names) + 1)
        style = styles.raster(palette.RELATIVE, palette.EFFORT)
        with outputs.raster("BIAS", grid, names, style) as write:
            for band, source in enumerate(model.sources):
                write(band, 0, maps.bias_map(source, study, progress.part(*edges[band : band + 2])))


def _sources() -> list[p.Parameter]:
    records = (
        "Presence-only points of one species, in any CRS, from one source or several. They may "
        "be left out only if there are surveys."
    )
    bias = (
        "Rasters of what makes a record likelier where the species is, such as the distance to "
        "roads. Each source gets its own slope on each, unless the table of sources says otherwise."
    )
    table = (
        "One row for each source or survey that differs from the common settings; an empty cell "
        "keeps those. Source: a value of the source field, or a layer's name. Bias covariates: "
        "rasters' names between semicolons, or 'none'; for a survey they explain detection. "
        "Radius: km, 0 for no interaction, or 'auto'. Weight: 1 by default; 0 leaves it out."
    )
    source = "The field that says which source each record is from. Without it the layer is one."
    return [
        p.features("RECORDS", "Records", records, compat.TABLE, optional=True),
        p.field("SOURCE_FIELD", "Source field", source, optional=True),
        integrated_inputs.more_records(),
        p.covariates(),
        p.rasters("BIAS_COVARIATES", "Bias covariates", bias, optional=True),
        p.table("SOURCES", "Table of sources", table, integrated_inputs.SOURCE_HEADERS),
        p.study_area(),
    ]


def _survey_field(name: str, label: str, help: str, several: bool = False) -> p.Parameter:
    return p.field(name, label, help, of="SURVEYS", optional=True, several=several)


def _surveys() -> list[p.Parameter]:
    surveys = "Points where the species was searched for: one row per site, or one row per visit."
    detections = (
        "Fields that hold 1 (detected), 0 (not detected) or nothing (no visit): one for each "
        "visit, or a single one if each row is a visit. With one visit to every site, detection "
        "is taken as certain."
    )
    site = "With one row per visit, the field that names the site. Without it, a spot is a site."
    area = "The ground that one site samples. It sets the scale of density. Left unset, it is 1."
    fixed = "Fields that explain detection and hold for every visit. Text is used as classes."
    varying = (
        "Fields that explain detection on each visit. With one row per site, give one for each "
        "visit, named alike but for its number: wind1, wind2, wind3."
    )
    return [
        p.features("SURVEYS", "Surveys", surveys, compat.TABLE, optional=True),
        _survey_field("DETECTION_FIELDS", "Surveys: detection fields", detections, True),
        _survey_field("SITE_FIELD", "Surveys: site field", site),
        p.number("SITE_AREA", "Surveys: area of a site (km²)", area),
        _survey_field("SITE_COVARIATES", "Surveys: site covariates of detection", fixed, True),
        _survey_field("VISIT_COVARIATES", "Surveys: visit covariates of detection", varying, True),
    ]


def _model() -> list[p.Parameter]:
    radius = (
        "Records closer than twice this draw or repel one another. 0 means that they are "
        "independent. If the radius is chosen for you, this is the widest to try."
    )
    choose = "Give each source area interaction, at the radius that fits it best."
    penalty = (
        "A penalty guards against overfitting. The lasso drops weak terms; the adaptive lasso "
        "drops more and shrinks strong terms less; ridge shrinks all and drops none."
    )
    return [
        p.number("INTERACTION_RADIUS", "Interaction radius (km)", radius, 0),
        p.flag("CHOOSE_RADIUS", "Choose each source's radius", choose),
        p.choice("PENALTY", "Penalty", penalty, PENALTIES, default=1),
        p.terms(),
    ]


def _details() -> list[p.Parameter]:
    products = "Let the response to each habitat covariate depend on each of the others."
    criterion = "BIC keeps the fewest terms. Cross-validation holds out blocks of ground in turn."
    length = "How many penalties to fit, from the one that drops every term down to none."
    species = "The species to map, if the species field holds several. It also names the outputs."
    rasters = "Rasters that explain detection at the survey sites."
    link = "Complementary log-log suits detections that come at a rate, as at cameras."
    split = "Splits the layer into several surveys, each with its own detection."
    areas = "Each site's own area in km², used in place of the one area."
    return p.advanced(
        p.flag("PRODUCTS", "Add products of habitat covariates", products),
        p.choice("CRITERION", "Choose the penalty by", criterion, CRITERIA),
        p.number("PATH_LENGTH", "Penalties to try", length, 100, 3, 10_000, whole=True),
        p.number("FOLDS", "Folds", "For spatial cross-validation.", 5, 2, 20, whole=True),
        p.categorical(),
        p.species_field(optional=True),
        p.text("SPECIES", "Species", species),
        _survey_field("SURVEY_FIELD", "Surveys: field that names the survey", split),
        _survey_field("SITE_AREA_FIELD", "Surveys: field of site areas", areas),
        p.rasters("DETECTION_COVARIATES", "Surveys: rasters of detection", rasters, optional=True),
        p.choice("DETECTION_LINK", "Surveys: link for detection", link, LINKS),
        p.seed(),
    )


def _maps() -> list[p.Parameter]:
    density = (
        "Free of bias and interaction: individuals per km² with surveys, or else records per km² "
        "had effort been even."
    )
    error = "In the units of density. It allows for the penalty, the weights and the interaction."
    naive = "For comparison: the fit with no bias covariates and no interaction, if it has either."
    occupancy = "The chance that a site is occupied, with a band for each survey. Needs surveys."
    bias = "How readily each source records the species, relative to its average. A band for each."
    return [
        p.raster_out("DENSITY", "Density", density),
        p.raster_out("DENSITY_SE", "Standard error of density", error),
        p.raster_out("UNCORRECTED", "Uncorrected density", naive),
        p.raster_out("OCCUPANCY", "Occupancy", occupancy),
        p.raster_out("BIAS", "Bias", bias),
    ]
