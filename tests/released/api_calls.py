"""A call of every function and estimator of the Python API in the tiny world."""

import numpy as np
from tiny_world import VECTOR_CRS

import effortmap as em

BRIEF = {"draws": 40, "extensions": 0}
COARSE = {"terms": "linear", "mesh_size": 8}
SEEN = ["seen1", "seen2", "seen3"]
SURFACE_FITS = ("map_species", "fit_joint", "fit_accessibility", "fit_integrated")


class Calls(dict):
    """What each call returns, made when it is first asked for. Add calls, but change none."""

    def __init__(self, files, folder):
        self.files = files
        self.folder = folder
        self.habitat = [files["height"], files["wet"]]
        self.makers = {
            **self._reading(),
            **self._many_species(),
            **self._one_species(),
            **self._counts(),
            **self._estimators(),
        }
        for fit in (*SURFACE_FITS, "fit_from_fields", "fit_effort", "fit_density"):
            self.makers[f"load_model of {fit}"] = lambda fit=fit: self._reloaded(fit)
        for fit in SURFACE_FITS:
            self.makers[f"predictions of {fit}"] = lambda fit=fit: self._predictions(self[fit])

    def __missing__(self, name):
        self[name] = self.makers[name]()
        return self[name]

    def _reading(self):
        files = self.files
        return {
            "example_data": lambda: em.example_data(self.folder / "island"),
            "read_table": lambda: em.read_table(files["records"]),
            "read_table of polygons": lambda: em.read_table(files["zones"]),
            "read_table of text": lambda: em.read_table(files["download"]),
            "read_chunks": lambda: list(em.read_chunks(files["records"], rows=400)),
            "read_raster": lambda: em.read_raster(files["height"]),
            "import_records": lambda: em.import_records(files["download"], extra_columns="source"),
            "import_records of eBird": lambda: em.import_records(
                files["ebird"], checklists=files["checklists"]
            ),
            "import_chunks": lambda: list(em.import_chunks(files["download"])),
        }

    def _many_species(self):
        records, habitat = self.files["records"], self.habitat
        return {
            "map_species": lambda: em.map_species(records, habitat),
            "map_species in groups": lambda: em.map_species(records, habitat, group_field="group"),
            "fit_from_fields": lambda: em.fit_from_fields(
                records, self.files["background"], ["height", "wet"]
            ),
            "fit_joint": lambda: em.fit_joint(records, habitat, cell_size=8),
            "fit_joint in chunks": lambda: em.fit_joint(
                em.read_chunks(records, rows=400), habitat, cell_size=8
            ),
            "choose_cell_size": lambda: em.choose_cell_size(
                records, habitat, cell_sizes=[4, 8], folds=2, terms="linear"
            ),
        }

    def _one_species(self):
        files, habitat = self.files, self.habitat
        by_roads = {"roads": files["roads"], "form": "half-normal", **COARSE}
        biased = {"bias_covariates": files["road_distance"], "path_length": 5}
        survey = em.Survey(files["surveys"], SEEN, 1)
        return {
            "fit_accessibility": lambda: em.fit_accessibility(files["larks"], habitat, **by_roads),
            "fit_accessibility with no species column": lambda: em.fit_accessibility(
                files["unnamed"], habitat, form="none", **COARSE
            ),
            "fit_accessibility of two species": lambda: em.fit_accessibility(
                self["read_table"][:300], habitat, **by_roads
            ),
            "fit_integrated": lambda: em.fit_integrated(
                files["larks"], habitat, source_field="source", surveys=survey, **biased
            ),
            "fit_integrated with no species column": lambda: em.fit_integrated(
                files["unnamed"], habitat, **biased
            ),
            "fit_integrated of surveys alone": lambda: em.fit_integrated(
                None, habitat, surveys=survey, path_length=5
            ),
        }

    def _counts(self):
        files = self.files
        visits = {"observer_field": "observer", "date_field": "date", "count_field": "count"}
        return {
            "count_hexagons": lambda: em.count_hexagons(
                files["records"], study_area=files["area"], cell_size=4, **visits
            ),
            "count_hexagons with no species column": lambda: em.count_hexagons(
                files["unnamed"], cell_size=4
            ),
            "fit_effort": lambda: em.fit_effort(self["count_hexagons"], **BRIEF),
            "fit_density": lambda: em.fit_density(
                self["count_hexagons"], "Lark", self["fit_effort"], **BRIEF
            ),
            "hotspots": lambda: em.hotspots(self["fit_density"], neighbours=1),
            "abundance": lambda: em.abundance(self["fit_density"], 1000, files["zones"]),
        }

    def _estimators(self):
        placed = {"covariates": self.habitat, "crs": VECTOR_CRS}
        distance = self.files["road_distance"]
        return {
            "SpeciesEstimator": lambda: self._on_places(em.SpeciesEstimator(**placed)),
            "JointEstimator": lambda: self._on_places(em.JointEstimator(**placed, cell_size=8)),
            "AccessibilityEstimator": lambda: self._on_larks(
                em.AccessibilityEstimator(**placed, distance=distance, form="half-normal", **COARSE)
            ),
            "IntegratedEstimator": lambda: self._on_larks(
                em.IntegratedEstimator(**placed, bias_covariates=distance, penalty="none")
            ),
            "FieldsEstimator": lambda: self._on_fields(em.FieldsEstimator()),
        }

    def _on_places(self, estimator):
        records = self["read_table"]
        return _fitted(estimator, records.geometry, records["species"])

    def _on_larks(self, estimator):
        return _fitted(estimator, em.read_table(self.files["larks"]).geometry, None)

    def _on_fields(self, estimator):
        tables = self["read_table"], em.read_table(self.files["background"])
        values = np.vstack([np.column_stack([table["height"], table["wet"]]) for table in tables])
        labels = [*tables[0]["species"], *["background"] * len(tables[1])]
        return _fitted(estimator, values, labels)

    def _reloaded(self, fit):
        path = self.folder / f"{fit}.effortmap"
        self[fit].save(path)
        return em.load_model(path)

    def _predictions(self, model):
        kinds = ("density", "standard error", "suitability", "uncorrected")
        path = self.folder / f"{model.kind}.tif"
        return {
            **{kind: model.predict(self.habitat, kind=kind) for kind in kinds},
            "predict_points": model.predict_points(self.files["unnamed"], self.habitat),
            "predict_to_file": model.predict_to_file(self.habitat, path),
            "the file": em.read_raster(path),
        }


def _fitted(estimator, X, y):
    assert estimator.fit(X, y) is estimator
    return {
        "model_": estimator.model_,
        "species_": estimator.species_,
        "n_features_in_": estimator.n_features_in_,
        "predict": estimator.predict(X[:5]),
        "score": estimator.score(X, y),
    }
