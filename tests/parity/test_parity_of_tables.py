"""A survey or a samples-with-data file gives one fit, however it was saved and by either route."""

import csv
import re
import warnings
from datetime import date

import pytest
import qgis_tools
from osgeo import ogr
from qgis.core import QgsProcessingException, QgsVectorLayer
from record_files import as_text, save

import effortmap as em


def respelt(rows, pattern, replacement):
    return [[re.sub(pattern, replacement, cell) for cell in row] for row in rows]


def commas(rows):
    return respelt(rows, r"(?<=\d)\.(?=\d)", ",")


def dated(rows, form):
    return respelt(rows, r"\d{4}-\d\d-\d\d", lambda day: f"{date.fromisoformat(day[0]):{form}}")


SAVED = {
    "title": lambda rows: "Field season\n\n" + as_text(rows),
    "title with commas": lambda rows: "Plots, west, 2021\n" + as_text(commas(rows), ";"),
    "Unicode text": lambda rows: as_text(commas(rows), "\t", "\r\n").encode("utf-16"),
    "Windows-1252": lambda rows: as_text(respelt(rows, "^Site|^Bombus", "Ängö")).encode("cp1252"),
    "quoted commas": lambda rows: as_text(commas(rows)),
    "spaces": lambda rows: as_text(dated(rows, "%d %B %Y")).replace(",", ", "),
    "month first": lambda rows: as_text(dated(rows, "%m/%d/%y")),
    "thousands": lambda rows: as_text(respelt(commas(rows), r"^(\d)(\d{3})$", r"\1.\2"), ";"),
    "yes and no": lambda rows: as_text(respelt(respelt(rows, "^1$", "Yes"), "^0$", "no")),
    "pasted together": lambda rows: as_text([*rows[:20], [], rows[0], *rows[20:]]),
}


@pytest.fixture(scope="module")
def field(data):
    return data / "field"


def rows_of(path):
    return list(csv.reader(path.read_text(encoding="utf-8").splitlines()))


def in_qgis(algorithm, log=None, **parameters):
    result = qgis_tools.run(algorithm, log, COEFFICIENTS="TEMPORARY_OUTPUT", **parameters)
    return [row["estimate"] for row in qgis_tools.rows(result["COEFFICIENTS"])]


def survey_in_qgis(field, surveys, log=None):
    return in_qgis(
        "fitintegrated",
        log,
        COVARIATES=[field / "maps" / "elevation.tif"],
        SURVEYS=surveys,
        DETECTION_FIELDS=["seen"],
        SITE_FIELD="site",
        SITE_AREA=1,
        VISIT_COVARIATES=["wind", "date"],
        TERMS=0,
        PENALTY=0,
    )


def survey_in_python(field, path):
    survey = em.Survey(path, "seen", 1, site_field="site", visit_covariates=["wind", "date"])
    rasters = [field / "maps" / "elevation.tif"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", em.EffortmapWarning)
        return em.fit_integrated(None, rasters, surveys=survey, penalty="none")


def samples_by_both_routes(field, path):
    background = field / "tables" / "swd_background.csv"
    fields = {"covariate_fields": ["elev", "temp"], "categorical_fields": ["cover"]}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", em.EffortmapWarning)
        model = em.fit_from_fields(path, background, spatial=False, **fields)
    parameters = {name.upper(): value for name, value in fields.items()}
    parameters.update(RECORDS=path, BACKGROUND=background, SPECIES_FIELD="species", SPATIAL=False)
    return [*estimates(model), *in_qgis("fitfromfields", **parameters)]


def estimates(model):
    return model.table("coefficients")["estimate"].tolist()


@pytest.fixture(scope="module")
def control(field):
    return survey_in_qgis(field, field / "tables" / "survey_control.csv")


@pytest.fixture(scope="module")
def samples_control(field):
    return samples_by_both_routes(field, field / "tables" / "swd_control.csv")


def test_the_control_gives_its_stated_fit(control):
    stated = [3.280, -0.0154, -0.0616, 0.00128]
    assert [*control[:2], *control[-2:]] == pytest.approx(stated, rel=5e-3)


@pytest.mark.parametrize("name", ["survey_dates_day_first.csv", "survey_decimal_comma.csv"])
def test_a_survey_from_the_field_as_a_path_and_as_a_layer(field, control, name):
    path = field / "tables" / name
    typed = QgsVectorLayer(f"{path.as_uri()}?delimiter=,;&geomType=none", "s", "delimitedtext")
    filtered = qgis_tools.vector(path)
    filtered.setSubsetString("site <> ''")
    for given in (path, qgis_tools.vector(path), filtered, *[typed] * ("dates" in name)):
        assert survey_in_qgis(field, given) == pytest.approx(control)
    assert estimates(survey_in_python(field, path)) == pytest.approx(control)


@pytest.mark.parametrize("way", SAVED)
def test_a_survey_saved_another_way(field, control, tmp_path, way):
    path = save(tmp_path, SAVED[way](rows_of(field / "tables" / "survey_control.csv")))
    assert survey_in_qgis(field, path) == pytest.approx(control)
    assert estimates(survey_in_python(field, path)) == pytest.approx(control)


@pytest.mark.parametrize("way", ["title with commas", "Unicode text", "thousands"])
def test_samples_saved_another_way(field, samples_control, tmp_path, way):
    rows = rows_of(field / "tables" / "swd_control.csv")
    rows[1][-1] += "."
    assert samples_by_both_routes(field, save(tmp_path, SAVED[way](rows))) == pytest.approx(
        samples_control
    )


def workbook(path, rows):
    """Under two rows of title."""
    book = ogr.GetDriverByName(path.suffix[1:].upper()).CreateDataSource(str(path))
    sheet = book.CreateLayer("visits", geom_type=ogr.wkbNone)
    for number in range(len(rows[0])):
        sheet.CreateField(ogr.FieldDefn(f"Field{number + 1}"))
    for row in [["Field season"], ["Leader:", "Ann"], *rows]:
        feature = ogr.Feature(sheet.GetLayerDefn())
        for position, cell in enumerate(row):
            feature.SetField(position, cell)
        sheet.CreateFeature(feature)
    return path


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_a_survey_on_a_sheet_under_a_title(field, control, tmp_path, suffix):
    rows = rows_of(field / "tables" / "survey_control.csv")
    path = workbook(tmp_path / f"surveys.{suffix}", rows)
    assert survey_in_qgis(field, path) == pytest.approx(control)
    assert estimates(survey_in_python(field, path)) == pytest.approx(control)


@pytest.mark.parametrize("form", ["({})", "{}-", "\u2212{}", "\u2014{}", "- {}"])
def test_negative_numbers_as_accountants_and_printers_write_them(field, control, tmp_path, form):
    header, *rows = rows_of(field / "tables" / "survey_control.csv")
    for row in rows:
        row[5] = form.format(row[5])
    path = save(tmp_path, as_text([header, *rows]))
    for found in (survey_in_qgis(field, path), estimates(survey_in_python(field, path))):
        assert found[-2] == pytest.approx(-control[-2], rel=1e-4)


def test_brackets_among_words_or_minus_signs_are_no_minus(tmp_path):
    table = em.read_table(save(tmp_path, "a,b,c,d\n(1),(1),(1.5),(1)\n(2),r,-2,3\n"))
    assert [table[name][0] for name in "abcd"] == ["(1)", "(1)", "(1.5)", -1]


def test_dates_that_read_both_ways_make_the_verdict_bad(field, tmp_path):
    rows = respelt(rows_of(field / "tables" / "survey_control.csv"), r"2021-(..)-..", r"02/\1/2021")
    findings = survey_in_python(field, save(tmp_path, as_text(rows))).verdict.findings
    assert ("doubtful_dates", "bad") in [(finding.code, finding.level) for finding in findings]


def test_decimal_commas_between_commas_name_the_cause(field, tmp_path):
    rows = commas(rows_of(field / "tables" / "survey_control.csv"))
    path = save(tmp_path, "\n".join(map(",".join, rows)))
    with pytest.raises(QgsProcessingException, match="more cells than its header"):
        survey_in_qgis(field, path)
    with pytest.raises(em.InputError, match="more cells than its header"):
        em.read_table(path)


def test_predictions_keep_the_fields_of_a_table_under_a_title(field, tmp_path):
    survey_in_python(field, field / "tables" / "survey_control.csv").save(tmp_path / "m.effortmap")
    path = save(tmp_path, "Plots\nplot;elevation\nÅ;1500,5\n\nB;1400\n".encode("cp1252"))
    result = qgis_tools.run("predictpoints", MODEL=tmp_path / "m.effortmap", POINTS=path)
    found = [list(row.values()) for row in qgis_tools.rows(result["OUTPUT"])]
    expected = em.load_model(tmp_path / "m.effortmap").predict_points({"elevation": [1500.5, 1400]})
    assert [row[0] for row in found] == ["Å", "B"]
    assert [row[-1] for row in found] == pytest.approx(expected[list(expected)[-1]].tolist())


def test_imported_absences_go_straight_into_a_fit(field, tmp_path):
    path = field / "tables" / "survey_control.csv"
    target = tmp_path / "surveys.csv"
    qgis_tools.run("importrecords", INPUT=path, SPECIES_NAME="Lutra lutra", SURVEYS=target)
    parameters = {"COVARIATES": [field / "maps" / "elevation.tif"], "SITE_AREA": 1, "PENALTY": 0}
    parameters.update(SITE_FIELD="site", VISIT_COVARIATES=["date"])
    imported = in_qgis(
        "fitintegrated", SURVEYS=target, DETECTION_FIELDS=["Lutra lutra"], **parameters
    )
    direct = in_qgis("fitintegrated", SURVEYS=path, DETECTION_FIELDS=["seen"], **parameters)
    assert imported == pytest.approx(direct)
