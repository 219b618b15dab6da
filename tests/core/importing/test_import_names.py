"""One species stays one, and two stay two, whichever column holds them."""

import pytest
from record_files import as_text, read, save


def names_read(folder, column, names):
    table = [[column, "lon", "lat"], *([name, 3, 50] for name in names)]
    return read(save(folder, as_text(table)))


@pytest.mark.parametrize("column", ["species", "taxon", "Art", "scientificName"])
@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("Solanum acaule", ["Solanum acaule Bitter", "Solanum acaule Hawkes & Hjert."]),
        ("Bombus hypnorum", ["Bombus (Pyrobombus) hypnorum", "Bombus hypnorum (Linnaeus)"]),
        ("Parus major", ["Parus Major", "Parus Major L.", "PARUS MAJOR", "Parus_major_major"]),
        ("Motacilla flava", ["Motacilla flava thunbergi", "Motacilla flava feldegg"]),
        ("Sylvia borin", ["Sylvia borin", "Sylvia borin borin", "Sylvia borin woodwardi"]),
        ("Carex nigra", ["Carex nigra (L.) Reichard", "Carex nigra var. juncea de Vries"]),
        ("Junco hyemalis", ["Junco hyemalis [oreganus Group]", "Junco hyemalis aikeni/mearnsi"]),
        ("Colaptes auratus", ["Colaptes auratus luteus x cafer", "Flicker (Colaptes auratus)"]),
        ("Parus major", ["Great Tit — Parus major", "talitiainen (fi) — Parus major"]),
    ],
    ids=str,
)
def test_spellings_of_one_species(tmp_path, column, name, spellings):
    found = names_read(tmp_path, column, spellings)
    assert [record.species for record in found.kept] == [name] * len(spellings)


@pytest.mark.parametrize(
    "names",
    [
        ["Little blue heron", "Little blue penguin", "Parus major", "Lutra lutra", "Sus scrofa"],
        ["Picchio rosso maggiore", "Picchio rosso minore", "Merlo"],
        ["Pouillot de Bonelli", "Pouillot de Pallas", "Grand Corbeau"],
        ["Common house martin", "Common house spider"],
        ["Steller Sea Lion", "Steller Sea Eagle"],
    ],
    ids=str,
)
def test_common_names_that_start_alike_stay_apart(tmp_path, names):
    assert [record.species for record in names_read(tmp_path, "species", names).kept] == names


def test_names_that_may_be_subspecies_are_pointed_out(tmp_path):
    names = ["Pica pica fennica", "Pica pica bactriana"]
    assert names_read(tmp_path, "species", names).codes == ["possible_subspecies"]


def test_ebird_s_groups_under_their_common_names(tmp_path):
    names = ["Dark-eyed Junco (Oregon)", "Dark-eyed Junco (Slate-colored)", "Dark-eyed Junco"]
    found = names_read(tmp_path, "Common Name", names)
    assert [record.species for record in found.kept] == ["Dark-eyed Junco"] * 3


@pytest.mark.parametrize("column", ["species", "scientificName"])
@pytest.mark.parametrize(
    "name",
    [
        *["Bombus (Psithyrus)", "Bombus Latreille, 1802", "Bombus Latreille 1802"],
        *["Bombus lucorum/terrestris", "Bombus lucorum x terrestris", "Bombus lucorum agg."],
        "Bombus lucorum lucorum/Bombus magnus",
    ],
)
def test_what_is_more_than_one_species_is_still_dropped(tmp_path, column, name):
    found = names_read(tmp_path, column, ["Bombus hypnorum", name])
    assert found.reasons == ["not named to species"]
