"""Time and memory of each Alaska fit, through Processing, with defaults and every output.

benchmarks/run density_alaska
"""

import tempfile
from pathlib import Path

from density_inputs import ALASKA, TOTALS
from harness import isolated, print_table, timed


def fit(field, folder):
    import qgis_tools

    qgis_tools.start()
    files = {"OUTPUT": "gpkg", "COEFFICIENTS": "csv", "MODEL": "effortmap", "REPORT": "html"}
    settings = {name: Path(folder) / f"{field}.{ending}" for name, ending in files.items()}
    settings |= {"CELLS": f"{ALASKA}|layername=hexagons", "COUNT_FIELD": field}
    if field in TOTALS:
        settings["EFFORT_MODEL"] = Path(folder) / "ship_days.effortmap"
    algorithm = "fitdensity" if field in TOTALS else "fiteffort"
    cost = timed(lambda: qgis_tools.run(algorithm, **settings))
    cost.result = [round(cost.result["MIN_ESS"]), f"{cost.result['MAX_RHAT']:.3f}"]
    return cost


if __name__ == "__main__":
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for field in ("ship_days", *TOTALS):
            cost = isolated(fit, field, folder)
            rows.append([field, cost.seconds, cost.cpu_seconds, cost.gigabytes, *cost.result])
    print_table(["Fit", "Seconds", "CPU seconds", "GB", "ESS", "R-hat"], rows)
