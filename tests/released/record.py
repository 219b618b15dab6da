"""Record what a release offers, for the tests here to hold all later code to.

    .venv/bin/python tests/released/record.py NUMBER [CHECKOUT]

It writes the files `*-NUMBER.*` from the checkout, which is this one unless another is given.
It only adds: a file that is there already is never written again.
"""

import argparse
import json
import os
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent


def definitions_of_algorithms(folder):
    from algorithm_runs import algorithms
    from algorithm_shapes import definition_of

    return {name: definition_of(algorithm) for name, algorithm in algorithms().items()}


def results_of_algorithms(folder):
    from algorithm_runs import Runs
    from algorithm_shapes import shape_of_results
    from tiny_world import write_world

    runs = Runs(write_world(folder))
    return {name: shape_of_results(runs[name]) for name in runs.inputs}


def definitions_of_api(folder):
    from api_shapes import definition_of, public_names

    return {name: definition_of(name) for name in public_names()}


def results_of_api(folder):
    from api_calls import Calls
    from api_shapes import shape_of
    from tiny_world import write_world

    calls = Calls(write_world(folder / "world"), folder)
    return {name: {"returns": shape_of(calls[name])} for name in calls.makers}


def project(folder, archive):
    """Saved by the checkout's last commit, installed in the real desktop."""
    from real_qgis import build_zip, launch
    from saved_project import make_project, pack
    from tiny_world import write_world

    study = folder / "study"
    write_world(study)
    outcome = launch(make_project, folder / "home", build_zip(folder), study=str(study))
    if outcome["errors"]:
        sys.exit("\n".join(outcome["errors"]))
    pack(study, archive)
    return outcome["answer"]


def as_json(content):
    """A line for each second-level key, so that the file can be read and searched."""
    blocks = []
    for name, entry in sorted(content.items()):
        lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entry.items())
        blocks.append(f" {json.dumps(name)}: {{\n" + ",\n".join(lines) + "\n }")
    return "{\n" + ",\n".join(blocks) + "\n}\n"


def record(number):
    recorders = {
        "parameters": definitions_of_algorithms,
        "outputs": results_of_algorithms,
        "signatures": definitions_of_api,
        "returns": results_of_api,
        "project": lambda folder: project(folder, HERE / f"project-{number}.zip"),
    }
    for stem, recorder in recorders.items():
        path = HERE / f"{stem}-{number}.json"
        if path.exists():
            print(f"Kept {path.name}", flush=True)
            continue
        with tempfile.TemporaryDirectory() as folder:
            path.write_text(as_json(recorder(Path(folder))), encoding="utf-8")
        print(f"Wrote {path.name}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("number", type=int)
    parser.add_argument("checkout", type=Path, nargs="?", default=HERE.parents[1])
    arguments = parser.parse_args()
    sys.dont_write_bytecode = True
    sys.path += [str(arguments.checkout / part) for part in ("benchmarks", "tests/desktop")]
    import harness  # noqa: F401  # makes that checkout `effortmap`

    record(arguments.number)
    os._exit(0)  # QGIS can crash while it is torn down
