import datetime
from dataclasses import replace

import numpy as np
import pytest
from integrated_truth import as_records

from effortmap.core.errors import InputError
from effortmap.core.methods.integrated.survey_tables import SurveyFields, make_survey
from effortmap.core.progress import Progress


def survey_of(layout, places, **columns):
    rows = as_records(np.column_stack([places, places]).astype(float))
    rows = replace(rows, columns={name: np.array(v, object) for name, v in columns.items()})
    progress = Progress()
    return make_survey("traps", rows, layout, 2, progress), progress


def test_visits_pair_by_number_whatever_their_order():
    layout = SurveyFields(
        ("y10", "y2"), site_covariates=("trail",), visit_covariates=("w_2", "w_10")
    )
    columns = {
        "y2": [1, None],
        "y10": ["0", True],
        "w_2": [5, None],
        "w_10": [6, 7],
        "trail": [8, 9],
    }
    survey, progress = survey_of(layout, [0, 1], **columns)
    assert survey.site.tolist() == [0, 0, 1] and survey.detected.tolist() == [1, 0, 1]
    assert [covariate.name for covariate in survey.covariates] == ["trail", "w"]
    assert survey.values.tolist() == [[8, 5], [8, 6], [9, 7]]
    assert [item.count for item in progress.left_out] == [1]


def test_rows_at_one_spot_are_visits_to_one_site():
    survey, progress = survey_of(
        SurveyFields(("y",), area="a"), [3, 1, 3], y=[0, 1, 1], a=[4, 5, 4]
    )
    assert survey.site.tolist() == [1, 0, 1] and survey.area.tolist() == [5, 4]
    assert "same spot" in progress.notes[0]


def test_a_few_shared_spots_do_not_make_a_survey_of_repeat_visits():
    survey, progress = survey_of(SurveyFields(("y",)), [*range(39), 0], y=[0, 1] * 20)
    assert len(survey.sites) == 40 and "Only 1 of the 39 spots" in progress.warnings[0]


def test_a_site_that_moves_is_reported():
    survey, progress = survey_of(
        SurveyFields(("y",), "id"), [0, 1, 2], y=[0, 1, 1], id=["a", "a", "b"]
    )
    assert len(survey.sites) == 2 and "1 sites" in progress.warnings[0]


def test_texts_are_classes_and_dates_are_days():
    layout = SurveyFields(("y",), visit_covariates=("who", "when"))
    when = [datetime.date(2020, 2, 1), "2021-01-05 10:00", None]
    survey, progress = survey_of(layout, [0, 1, 2], y=[0, 1, 1], who=["b", "a", "a"], when=when)
    assert survey.covariates[0].labels == {"0": "a", "1": "b"}
    assert survey.values.tolist() == [[1, 32], [0, 5]]
    assert "'when' has no value" in str(progress.left_out[0])


def test_a_winter_season_is_not_broken_at_the_new_year():
    when = ["2021-12-01", "2021-12-31", "2022-01-01", "2022-02-10"]
    layout = SurveyFields(("y",), visit_covariates=("when",))
    survey, _ = survey_of(layout, [0, 1, 2, 3], y=[0, 1, 1, 0], when=when)
    assert survey.values.ravel().tolist() == [335, 365, 366, 406]


def test_a_visit_covariate_does_not_replace_a_site_covariate():
    layout = SurveyFields(("y1", "y2"), site_covariates=("w",), visit_covariates=("w1", "w2"))
    with pytest.raises(InputError, match="'w' names both"):
        survey_of(layout, [0], y1=[0], y2=[1], w=[1], w1=[2], w2=[3])


def test_a_stray_text_among_numbers_is_a_warning():
    layout = SurveyFields(("y",), visit_covariates=("wind",))
    assert "'calm'" in survey_of(layout, [0, 1], y=[0, 1], wind=["3", "calm"])[1].warnings[0]


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        (SurveyFields(("count",)), "'count' .* holds '3'"),
        (SurveyFields(("text",)), "holds 'maybe'"),
        (SurveyFields(("y1", "y2"), visit_covariates=("count",)), "1 fields .* for 2 visits"),
        (SurveyFields(("y1",), site="y2"), "empty in 1 rows"),
    ],
)
def test_bad_tables_are_refused(layout, message):
    with pytest.raises(InputError, match=message):
        survey_of(layout, [0, 1], count=[0, 3], text=["1", "maybe"], y1=[0, 1], y2=[1, None])
