"""Write the ready-made models in resources/models. Run it on the oldest supported QGIS:

PYTHONPATH=tests .venv/bin/python scripts/make_chains.py
"""

import conftest  # noqa: F401  (makes the checkout importable as effortmap)
from qgis import core
from qgis.PyQt.QtCore import QPointF
from qgis_tools import start

from effortmap.plugin import compat
from effortmap.plugin.framework import parameters as p
from effortmap.plugin.provider import CHAINS

Source = core.QgsProcessingModelChildParameterSource
GROUP = "8 Ready-made chains"
IMPORTED = "Imports a download from GBIF, iNaturalist or eBird, or your own sheet, "
COLUMN, ROW = 270, 150


class Builder:
    """Inputs go down the left of the modeller's canvas, and steps down its middle."""

    def __init__(self, name, title, help):
        self.name, self.model = name, core.QgsProcessingModelAlgorithm(title, GROUP)
        self.help, self.inputs, self.top = {"ALG_DESC": help}, [], 60

    def ask(self, definition):
        """Make a parameter one of the model's own."""
        component = core.QgsProcessingModelParameter(definition.name())
        component.setPosition(QPointF(130, 60 + 75 * len(self.inputs)))
        self.help[definition.name()] = definition.help()
        self.model.addModelParameter(definition, component)
        self.inputs.append(definition.name())
        self.model.setParameterOrder(self.inputs)
        return Source.fromModelParameter(definition.name())

    def step(self, algorithm, asked="", outputs=None, **given):
        """Add a step. The user gives the `asked` parameters; `outputs` have titles."""
        child = core.QgsProcessingModelChildAlgorithm(
            algorithm if ":" in algorithm else f"effortmap:{algorithm}"
        )
        tool = child.algorithm()
        child.setChildId(tool.name())
        child.setDescription(tool.displayName())
        child.setPosition(QPointF(130 + COLUMN * 1.3, self.top))
        for name in asked.split():
            if name not in self.inputs:
                self.ask(tool.parameterDefinition(name).clone())
            given[name] = Source.fromModelParameter(name)
        for definition in tool.parameterDefinitions():
            if not definition.isDestination() and not definition.flags() & compat.OPTIONAL:
                given.setdefault(definition.name(), definition.defaultValue())
        for name, value in given.items():
            source = value if isinstance(value, Source) else Source.fromStaticValue(value)
            child.addParameterSources(name, [source])
        made = {}
        for place, (name, title) in enumerate((outputs or {}).items()):
            assert tool.parameterDefinition(name).isDestination()
            made[title] = core.QgsProcessingModelOutput(title, title)
            made[title].setChildId(child.childId())
            made[title].setChildOutputName(name)
            made[title].setPosition(QPointF(130 + COLUMN * 2.5, self.top + 45 * place))
        child.setModelOutputs(made)
        self.top += max(ROW, 45 * len(made) + 20)
        self.model.addChildAlgorithm(child)
        return lambda output="OUTPUT": Source.fromChildOutput(child.childId(), output)

    def records(self):
        """The first step of every chain."""
        return self.step("importrecords", "INPUT", {"OUTPUT": "Records"})()

    def species(self):
        """The species to map."""
        species = core.QgsProcessingParameterString("SPECIES", "Species")
        return self.ask(p.described(species, "Its name, spelt as it is in the file."))

    def save(self):
        self.model.setHelpContent(self.help)
        self.model.updateDestinationParameters()
        assert self.model.validate()[0], self.model.validate()[1]
        assert self.model.toFile(str(CHAINS / f"{self.name}.model3"))


MAPS = {
    "DENSITY": "Density",
    "DENSITY_SE": "Uncertainty",
    "EFFORT": "Effort",
    "MODEL": "Model",
    "REPORT": "Report",
}


def species_chain():
    help = "and maps every species in it without the sampling effort. Use it as a first look."
    chain = Builder("chainspecies", "From a download to species maps", IMPORTED + help)
    asked = "COVARIATES CATEGORICAL STUDY_AREA"
    chain.step("mapspecies", asked, MAPS, RECORDS=chain.records(), SPECIES_FIELD="species")
    return chain


def joint_chain():
    help = (
        "and fits effort and species together on a mesh. Use it in batch mode to compare cell "
        "sizes or regions."
    )
    chain = Builder("chainjoint", "From a download to the joint model", IMPORTED + help)
    asked = "COVARIATES CATEGORICAL STUDY_AREA CELL_SIZE"
    chain.step("fitjoint", asked, MAPS, RECORDS=chain.records(), SPECIES_FIELD="species")
    return chain


def roads_chain():
    help = (
        "picks one species, checks how near to roads its records lie, and maps it without that "
        "bias. Use it in batch mode to do one species after another."
    )
    chain = Builder("chainroads", "From a download to a map corrected for roads", IMPORTED + help)
    records, species = chain.records(), chain.species()
    one = chain.step(
        "native:extractbyattribute", INPUT=records, FIELD="species", OPERATOR=0, VALUE=species
    )()
    roads = "The roads, or whatever else makes a place easy to reach."
    source = core.QgsProcessingParameterFeatureSource("ROADS", "Roads", [compat.ANY_GEOMETRY])
    chain.ask(p.described(source, roads))
    maps = {"DENSITY": "Density", "DENSITY_SD": "Uncertainty", "MODEL": "Model", "REPORT": "Report"}
    asked = "COVARIATES CATEGORICAL ROADS STUDY_AREA FORM MESH_SIZE OTHER_FEATURES BIAS_COVARIATES"
    chain.step("fitaccessibility", asked, maps, RECORDS=one, SPECIES_FIELD="species")
    chain.step("accessbias", "ROADS STUDY_AREA", {"REPORT": "Report on the bias"}, RECORDS=one)
    return chain


def hotspots_chain():
    help = (
        "counts visits and animals in hexagons, fits effort and then one species' density, and "
        "finds its hotspots. Use it on a file of all species, with observers and dates."
    )
    chain = Builder("chainhotspots", "From a download to hotspots", IMPORTED + help)
    records, species = chain.records(), chain.species()
    fields = {f"{role.upper()}_FIELD": role for role in ("species", "observer", "date", "count")}
    cells = chain.step("counthexagons", "STUDY_AREA CELL_SIZE", RECORDS=records, **fields)()
    sampling = "DRAWS EXTENSIONS"
    outputs = {"OUTPUT": "Effort", "REPORT": "Report on effort"}
    effort = chain.step("fiteffort", sampling, outputs, CELLS=cells, COUNT_FIELD="visits")("MODEL")
    outputs = {"OUTPUT": "Density", "MODEL": "Model", "REPORT": "Report on density"}
    given = {"CELLS": cells, "COUNT_FIELD": species, "EFFORT_MODEL": effort}
    density = chain.step("fitdensity", sampling, outputs, **given)("MODEL")
    outputs = {"OUTPUT": "Hotspot cells", "PATCHES": "Hotspots", "REPORT": "Report"}
    chain.step("hotspots", "TOP_SHARE NEIGHBOURS", outputs, MODEL=density)
    return chain


if __name__ == "__main__":
    start()
    for make in (species_chain, joint_chain, roads_chain, hotspots_chain):
        make().save()
