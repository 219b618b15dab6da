"""Write docs/reference/algorithms.md from the provider. A test holds the page to it."""

import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "reference" / "algorithms.md"
INTRODUCTION = """# Algorithms

Each is run as `effortmap:<id>`. Inputs in **bold** are required. Every output is optional, and is
not computed unless it is asked for; a call that names no output gets them all, as temporary files.
Choices are given by their number. Distances are in km and areas in km², whatever a layer's CRS.

```python
processing.run("effortmap:mapspecies", {
    "RECORDS": "bees.gpkg", "SPECIES_FIELD": "species", "COVARIATES": ["heat.tif", "rain.tif"],
    "DENSITY": "density.tif", "REPORT": "report.html",
})
```

```sh
qgis_process run effortmap:mapspecies -- RECORDS=bees.gpkg SPECIES_FIELD=species \\
    COVARIATES=heat.tif COVARIATES=rain.tif DENSITY=density.tif
```

On Debian 12 the command is `qgis_process.bin`. `scripts/make_reference.py` writes this page.
"""
KINDS = {
    "source": "layer",
    "multilayer": "layers",
    "enum": "choice",
    "boolean": "yes or no",
    "string": "text",
    "matrix": "table",
    "crs": "CRS",
    "sink": "layer out",
    "rasterDestination": "raster out",
    "fileDestination": "file out",
    "folderDestination": "folder out",
}


def algorithms():
    from qgis.core import QgsApplication
    from qgis_tools import start

    start()
    offered = QgsApplication.processingRegistry().providerById("effortmap").algorithms()
    return sorted((a for a in offered if hasattr(a, "ID")), key=lambda a: (a.group(), a.name()))


def is_required(parameter):
    from effortmap.plugin import compat

    return not parameter.flags() & compat.OPTIONAL and default(parameter) is None


def default(parameter):
    from effortmap.plugin import compat

    return compat.plain(parameter.defaultValue())


def row(parameter):
    name, text = f"`{parameter.name()}`", f"{parameter.description()}. {parameter.help()}"
    if parameter.type() == "enum":
        text += " " + "; ".join(f"{i}: {o}" for i, o in enumerate(parameter.options())) + "."
    if parameter.type() == "matrix":
        text += f" Columns: {', '.join(parameter.headers())}."
    value = default(parameter)
    shown = "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
    kind = KINDS.get(parameter.type(), parameter.type())
    return [f"**{name}**" if is_required(parameter) else name, kind, shown, text]


def section(algorithm):
    parameters = algorithm.parameterDefinitions()
    destinations = {parameter.name() for parameter in parameters if parameter.isDestination()}
    results = [o for o in algorithm.outputDefinitions() if o.name() not in destinations]
    rows = [["Name", "Kind", "Default", "Meaning"], ["---"] * 4, *map(row, parameters)]
    rows += [[f"`{output.name()}`", "result", "", output.description()] for output in results]
    table = "\n".join("| " + " | ".join(c.replace("|", r"\|") for c in r) + " |" for r in rows)
    help = algorithm.shortHelpString().strip().replace("\n", "\n\n")
    return f"### {algorithm.name()}\n\n**{algorithm.displayName()}.** {help}\n\n{table}\n"


def page():
    groups = {}
    for algorithm in algorithms():
        groups.setdefault(algorithm.group().lstrip("0123456789 "), []).append(algorithm)
    index = (
        f"- {group}: " + ", ".join(f"[{a.name()}](#{a.name()})" for a in own)
        for group, own in groups.items()
    )
    parts = [INTRODUCTION, "\n".join(index) + "\n"]
    for group, own in groups.items():
        parts += [f"## {group}\n", *map(section, own)]
    return "\n".join(parts)


if __name__ == "__main__":
    sys.path.append(str(ROOT / "benchmarks"))
    import harness  # noqa: F401

    PAGE.write_text(page(), encoding="utf-8")
    os._exit(0)  # QGIS can crash while it is torn down
