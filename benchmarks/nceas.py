"""Effortmap beside Maxent (elapid) on three regions of the NCEAS benchmark (Elith et al. 2020).

elapid brings a GDAL of its own, so it is installed into an environment of its own, under build/.
"""

import csv
import gzip
import json
import shutil
import sys
import tempfile
from pathlib import Path

import harness
import numpy as np
from scipy.stats import t as student
from sklearn.metrics import roc_auc_score

FOLDER = harness.DATA / "nceas"
REGIONS = ("AWT", "NSW", "SWI")
CLASSES = ("vegsys", "calc")


def read(path):
    with gzip.open(path, "rt") as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, map(np.array, zip(*rows))))


def surveys(region):
    """Each file of test sites, with each species' presences there."""
    for sites in sorted(FOLDER.glob(f"{region}test_env*")):
        found = read(FOLDER / sites.name.replace("test_env", "test_pa"))
        yield sites, {name: column.astype(int) for name, column in list(found.items())[4:]}


def covariates(region):
    return list(read(FOLDER / f"{region}train_bg.csv.gz"))[6:]


def run_effortmap():
    """From the files as they are, through Processing, with defaults."""
    from qgis_tools import column, run, start

    folder = Path(tempfile.mkdtemp())
    for packed in FOLDER.glob("*.gz"):
        with gzip.open(packed) as source, open(folder / packed.stem, "wb") as target:
            shutil.copyfileobj(source, target)
    start()
    names = {region: covariates(region) for region in REGIONS}

    def fit_all():
        for region in REGIONS:
            run(
                "fitfromfields",
                RECORDS=folder / f"{region}train_po.csv",
                SPECIES_FIELD="spid",
                BACKGROUND=folder / f"{region}train_bg.csv",
                COVARIATE_FIELDS=[name for name in names[region] if name not in CLASSES],
                CATEGORICAL_FIELDS=[name for name in names[region] if name in CLASSES],
                GROUP_FIELD="group",
                MODEL=folder / f"{region}.effortmap",
            )

    cost = harness.timed(fit_all)
    cost.result = {}
    for region in REGIONS:
        for sites, found in surveys(region):
            model, points = folder / f"{region}.effortmap", folder / sites.stem
            layer = run("predictpoints", MODEL=model, POINTS=points, SPECIES=",".join(found))[
                "OUTPUT"
            ]
            cost.result.update({n: roc_auc_score(y, column(layer, n)) for n, y in found.items()})
    shutil.rmtree(folder)
    return cost


def run_elapid():
    """With its defaults, and the sites of the species' group as the background."""
    import time

    import elapid

    aucs, seconds = {}, 0.0
    for region in REGIONS:
        records, names = read(FOLDER / f"{region}train_po.csv.gz"), covariates(region)
        values = np.column_stack([records[name].astype(float) for name in names])
        places = np.column_stack([records["x"], records["y"]])
        classes = [index for index, name in enumerate(names) if name in CLASSES] or None
        for sites, found in surveys(region):
            table = read(sites)
            test = np.column_stack([table[name].astype(float) for name in names])
            for name, present in found.items():
                own = records["spid"] == name
                group = records["group"] == records["group"][own][0]
                ground = values[group][np.unique(places[group], axis=0, return_index=True)[1]]
                x = np.vstack([values[own], ground])
                y = np.arange(len(x)) < own.sum()
                start = time.process_time()
                model = elapid.MaxentModel().fit(x, y.astype(int), categorical=classes)
                seconds += time.process_time() - start
                aucs[name] = roc_auc_score(present, model.predict(_known(test, x, classes)))
    print(json.dumps([elapid.__version__, seconds, aucs]))


def _known(test, training, classes):
    """elapid refuses a class that it has not seen, so such a site gets the commonest one."""
    test = test.copy()
    for index in classes or []:
        codes, counts = np.unique(training[:, index], return_counts=True)
        test[~np.isin(test[:, index], codes), index] = codes[counts.argmax()]
    return test


def elapid_python():
    python = harness.ROOT / "build" / "elapid" / "bin" / "python"
    if not python.exists():
        harness.command([sys.executable, "-m", "venv", str(python.parents[1])])
    harness.command([str(python), "-m", "pip", "install", "--quiet", "elapid"])
    return str(python)


def main():
    ours = harness.isolated(run_effortmap)
    peer = harness.command([elapid_python(), "-W", "ignore", __file__, "--elapid"])
    version, seconds, theirs = json.loads(peer.result.splitlines()[-1])
    rows = []
    for region in (*REGIONS, ""):
        names = [name for name in ours.result if name.startswith(region.lower())]
        a, b = (np.array([aucs[name] for name in names]) for aucs in (ours.result, theirs))
        margin = student.ppf(0.975, len(a) - 1) * np.std(a - b, ddof=1) / np.sqrt(len(a))
        gain = f"{np.mean(a - b):+.3f} ± {margin:.3f}"
        rows.append(
            [region or "All", len(a), f"{a.mean():.3f}", f"{b.mean():.3f}", gain, (a > b).sum()]
        )
    header = [
        "Region",
        "Species",
        "Effortmap",
        f"elapid {version}",
        "Difference (95%)",
        "Species ahead",
    ]
    harness.print_table(header, rows)
    costs = [
        ["Effortmap, from files to models", ours.seconds, ours.cpu_seconds, ours.gigabytes],
        ["elapid, its fits alone", "", seconds, peer.gigabytes],
    ]
    harness.print_table(["Fitting", "Seconds", "CPU seconds", "GB"], costs)


if __name__ == "__main__":
    run_elapid() if "--elapid" in sys.argv else main()
