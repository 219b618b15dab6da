"""Python scripts that were written against a release find what they rely on."""

import pickle

import numpy as np
import pytest
from api_calls import Calls
from api_shapes import definition_of, shape_of
from promises import assert_kept, entries, with_automatic_smoothing
from tiny_world import write_world

import effortmap as em

SIGNATURES = entries("signatures")
RETURNS = entries("returns")
# The first release takes these as **settings, so its signatures do not list them.
IMPORT_DEFAULTS = {
    "crs": None,
    "date_order": None,
    "max_uncertainty": 10,
    "keep": (),
    "extra_columns": (),
    "columns": None,
    "species_name": "",
    "table": "",
    "encoding": "",
    "separator": "",
    "header_row": None,
    "decimal_mark": None,
    "swap_coordinates": None,
}

# So small a world earns many warnings.
pytestmark = pytest.mark.filterwarnings("ignore::effortmap.EffortmapWarning")


@pytest.fixture(scope="module")
def calls(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calls")
    return Calls(write_world(folder / "world"), folder)


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_name_keeps_its_signature(name):
    assert_kept(with_automatic_smoothing(name, SIGNATURES[name]), definition_of(name))


@pytest.mark.slow
@pytest.mark.parametrize("name", RETURNS)
def test_a_call_returns_what_it_did(calls, name):
    assert_kept(RETURNS[name], {"returns": shape_of(calls[name])})


@pytest.mark.slow
@pytest.mark.parametrize("name", RETURNS)
def test_a_model_or_a_table_survives_pickling(calls, name):
    """As joblib and multiprocessing need."""
    assert shape_of(pickle.loads(pickle.dumps(calls[name]))) == shape_of(calls[name])


@pytest.mark.parametrize("settings", [{}, IMPORT_DEFAULTS], ids=["left out", "spelt out"])
def test_the_importers_keep_their_keywords_and_defaults(tmp_path, settings):
    sheet = tmp_path / "sheet.csv"
    sheet.write_text(
        "species,longitude,latitude,coordinateUncertaintyInMeters,remark\n"
        "Lutra lutra,15.123,54.123,9999,near enough\n"
        "Lutra lutra,15.234,54.234,10001,too vague\n"
    )
    (chunk,) = em.import_chunks(sheet, **settings)
    for records in (em.import_records(sheet, **settings).records, chunk):
        np.testing.assert_allclose(records.geometry, [[15.123, 54.123]])
        assert "remark" not in records.columns
