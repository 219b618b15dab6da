"""The portals' profiles, and the net for the files that fit none."""

import re

import pytest
from record_files import as_text, read, save

from effortmap.core.errors import InputError
from effortmap.core.io.importer import profiles
from effortmap.core.io.importer.columns import ROLES

ABSENCE, CAPTIVE = "absence or zero count", "captive or cultivated"
REJECTED, DOUBTFUL = "rejected by a verifier", "doubtful identification"
FLAGGED, OBSCURED = "flagged by the portal", "obscured location"
PLAIN = "species,lon,lat"
GEONATURE = "nom_valide,x_centroid_4326,y_centroid_4326"
NORWEGIAN = "Vitenskapelig navn,Longitude,Latitude"


def with_column(folder, header, column, *values):
    first = header.split(",")
    cells = ["Lutra lutra", "13.5", "56.5", *["k"] * (len(first) - 3)]
    return save(folder, as_text([[*first, column], *([*cells, value] for value in values)]))


@pytest.mark.parametrize(
    ("header", "column", "sound", "faulty", "reason"),
    [
        (PLAIN, "issue", "COORDINATE_ROUNDED", "X_Y;" * 60 + "PRESUMED_NEGATED_LATITUDE", FLAGGED),
        (PLAIN, "quality_grade", "needs_id", "casual", "casual grade"),
        (PLAIN, "identificationVerificationStatus", "Unconfirmed", "Not accepted - x", REJECTED),
        (PLAIN, "occurrenceStatus", "present", "doubtful", DOUBTFUL),
        (PLAIN, "Observation Reliability", "NEUTRAL", "ERRONEOUS", REJECTED),
        (PLAIN, "Coarsening level", "None", "10 km", OBSCURED),
        (PLAIN, "Ospontan", "Nej", "Ja", CAPTIVE),
        (PLAIN, "Osäker artbestämning", "", "X", DOUBTFUL),
        (f"{PLAIN},DyntaxaTaxonId", "Valideringsstatus", "Ovaliderad", "Underkänd", REJECTED),
        (NORWEGIAN, "Ikke gjenfunnet", "Nei", "Ja", ABSENCE),
        (NORWEGIAN, "Uspontan", "Nei", "Ja", CAPTIVE),
        (PLAIN, "Recorder certainty", "Likely", "Uncertain", DOUBTFUL),
        (PLAIN, "is escape", "False", "True", CAPTIVE),
        (PLAIN, "is certain", "True", "False", DOUBTFUL),
        (GEONATURE, "statut_observation", "Présent", "Non observé", ABSENCE),
        (GEONATURE, "niveau_validation", "Probable", "Invalide", REJECTED),
        (GEONATURE, "naturalite", "Féral", "Cultivé/élevé", CAPTIVE),
        (PLAIN, "spatiallyValid", "true", "false", FLAGGED),
        (f"{PLAIN},dataset_id", "flags", "{NO_DEPTH}", "{NO_DEPTH,ON_LAND}", FLAGGED),
        (f"{PLAIN},dataset_id", "absence", "false", "true", ABSENCE),
        *(
            (PLAIN, name, "1.0", "0.0", ABSENCE)
            for name in ("occ", "pb", "Pres", "Presencia", "Observed", "Occupancy", "response")
        ),
    ],
    ids=lambda value: value[:24],
)
def test_a_mark_drops_its_row_unless_kept(tmp_path, header, column, sound, faulty, reason):
    path = with_column(tmp_path, header, column, sound, faulty)
    found = read(path)
    assert (len(found.kept), found.reasons, found.codes) == (1, [reason], [])
    kept = read(path, keep=[reason])
    assert len(kept.kept) == 2
    assert "unused_column" not in kept.codes


def test_every_key_in_the_file_is_a_role():
    assert {role for profile in profiles.profiles() for role in profile.roles} <= set(ROLES)


def test_a_portal_is_added_without_code(tmp_path, monkeypatch):
    section = "[Newt]\nknown by = NewtID\nspecies = Beast\nrejected = Panel -> thrown*\n"
    monkeypatch.setattr(profiles, "PROFILES", save(tmp_path, section, "portals.ini"))
    path = with_column(tmp_path, "Beast,lon,lat,NewtID", "Panel", "passed", "Thrown out")
    try:
        profiles.profiles.cache_clear()
        profiles.profile_of.cache_clear()
        assert read(path).reasons == [REJECTED]
    finally:
        profiles.profiles.cache_clear()
        profiles.profile_of.cache_clear()


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("Befund", ["Nachweis", "kein Nachweis"]),
        ("Lab result", ["Positive ID", "Negative ID"]),
        ("Panel, 2nd round", ["Accepted", "Rejected; no photo"]),
        ("Remark", ["", "probable escape"]),
        ("Status", ["ok", "not found today"]),
        ("gesehen", ["ja", "nein"]),
        ("zoo", ["x", ""]),
        ("status", ["1", "0"]),
    ],
    ids=str,
)
def test_the_net_names_the_column_and_its_advice_works(tmp_path, column, values):
    path = with_column(tmp_path, PLAIN, column, *values)
    found = read(path)
    assert (len(found.kept), found.codes) == (2, ["unused_column"])
    assert f"'{column}'" in found.log
    condition = re.search(r"'([^']*=[^']*)'\.$", found.log)[1]
    followed = read(path, drop_where=(condition,))
    assert (followed.reasons, followed.codes) == (["marked in a column that you named"], [])


@pytest.mark.parametrize(
    ("column", "values", "setting", "reason"),
    [
        ("Unschärfe", ["25", "50000"], "uncertainty", "uncertainty above the limit"),
        ("blur", ["100 m", "100km"], "uncertainty", "uncertainty above the limit"),
        ("num_birds", ["12", "0"], "count", ABSENCE),
        ("status", ["1", "0"], "status", ABSENCE),
    ],
    ids=str,
)
def test_the_net_names_the_role_of_a_column(tmp_path, column, values, setting, reason):
    path = with_column(tmp_path, PLAIN, column, *values)
    assert f"columns={{'{setting}': ...}}" in read(path).log
    followed = read(path, **{f"{setting}_column": column})
    assert (followed.reasons, followed.codes) == ([reason], [])


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("Sex", ["F", ""]),
        ("site", ["Managed forest", "Bog"]),
        ("elevation accuracy", ["5", "10"]),
        ("wind", ["0", "3"]),
        ("checked", ["yes", "yes"]),
        ("Observed", ["2020-05-13", "2020-05-14"]),
        ("Pb", ["0.31", "0.52", "0"]),
    ],
    ids=str,
)
def test_the_net_lets_harmless_columns_pass(tmp_path, column, values):
    found = read(with_column(tmp_path, PLAIN, column, *values))
    assert (found.reasons, found.codes) == ([], [])


def test_a_column_that_denies_every_row_is_caught(tmp_path):
    assert read(with_column(tmp_path, PLAIN, "moth_present", "FALSE")).codes == ["unused_column"]


def test_unknown_words_in_a_column_of_presence_are_pointed_out(tmp_path):
    found = read(with_column(tmp_path, PLAIN, "presence", "jest", "brak"))
    assert "neither presence nor absence" in found.log


def test_a_word_far_down_the_file_is_caught(tmp_path):
    path = with_column(tmp_path, PLAIN, "panel", *["fine"] * 4500, "rejected")
    assert read(path).codes == ["unused_column"]


def test_an_empty_cell_among_zeros_and_ones_is_not_passed_in_silence(tmp_path):
    path = with_column(tmp_path, PLAIN, "pr_ab", "1", "0", "NA")
    assert "nothing in the column of presence" in read(path).log
    assert len(read(path, drop_where=("pr_ab=",)).kept) == 1


@pytest.mark.parametrize("column", ["Ikke funnet", "absent"])
def test_a_column_of_absence_named_as_the_status_is_not_read_backwards(tmp_path, column):
    path = with_column(tmp_path, PLAIN, column, "no", "no", "yes")
    assert read(path, status_column=column).reasons == [ABSENCE]


def test_a_condition_without_a_value_is_refused(tmp_path):
    with pytest.raises(InputError, match="not a column and a value"):
        read(with_column(tmp_path, PLAIN, "zoo", "x"), drop_where=("zoo",))


def test_a_captive_record_that_is_kept_is_not_lost_to_its_casual_grade(tmp_path):
    text = "species,lon,lat,quality_grade,captive_cultivated\nLutra lutra,3,50,casual,true\n"
    assert len(read(save(tmp_path, text), keep=[CAPTIVE]).kept) == 1
