"""Which fields of a layer the audit can use: found by their names, and chosen by what they hold.

A name alone is not enough. A shapefile cuts "occurrenceID" and "occurrenceStatus" to "occurrence"
and "occurren_1", and a download may leave its best-named field empty.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence

from ..arrays import Array, strided
from ..data import details
from ..data.records import as_text
from ..data.vocabulary import plain
from .importer.columns import matching_columns

DATE, STATUS, NOT_FOUND, COUNT = "date", "status", "absent", "count"
OBSCURED, WITHHELD = "obscured", "withheld"
# For each, the importer's roles, whose usual names it knows; then further names, as `plain` writes
# them. A shapefile cuts each name to ten letters.
_NAMES = {
    DATE: ("date", "observedo observat1 seenon recordedon collectedon foundon verbatimeventdate"),
    STATUS: ("status", "occurren1 occurren2 occurren3 result outcome recordtype obstype type"),
    NOT_FOUND: ("absent", ""),
    COUNT: ("count", "organismquantity organismqu"),
    OBSCURED: ("obscured geoprivacy taxon_geoprivacy", "taxongeop"),
    WITHHELD: ("withheld generalised", "informatio datagenera"),
    details.YEAR: ("year", ""),
    details.MONTH: ("month", ""),
    details.OBSERVER: ("observer", ""),
    details.UNCERTAINTY_KM: (
        "uncertainty",
        "uncertaint publicpos positional coordinate coordina1 precision",
    ),
    details.DATASET: ("source", "datasetkey datasetid datasetnam"),
    details.INDIVIDUAL: (
        "individual",
        """individual individualname animalname birdid trackid collar collarno ringno ringid
        tagno tagnumber taglocal transmitter transmitterid ptt pttid""",
    ),
    details.BY_MACHINE: ("basis", "recordkin basisofrec"),
    details.KINGDOM: ("kingdom", ""),
    details.CLASS: (
        "class",
        """iconictaxonname iconictax taxongroup taxongrou taxonomicgroup speciesgroup speciesgr
        organismgroup organismgrupp artgrupp artsgruppe artengruppe soortgroep group gruppe groupe
        grupo phylum""",
    ),
    details.ORDER: ("order", ""),
}
# Names such as "Survey year" and "date_seen", but not the dates of a record's later life.
_WORD_IN_NAME = {DATE: re.compile("(?<![a-z])date"), details.YEAR: re.compile("(?<![a-z])year")}
_NOT_OF_THE_SIGHTING = re.compile("birth|born|hatch|modif|updat|creat|edit|ident|publi|load|enter")
_MOST_CANDIDATES = 4
_SAMPLE = 2000


def detail_fields(fields: Sequence[str], taken: Sequence[str] = ()) -> dict[str, list[str]]:
    """The fields that may hold each thing, the likeliest first. Those `taken` hold others."""
    fields = [name for name in fields if name not in taken]
    by_plain_name = {plain(name): name for name in reversed(fields)}
    found: dict[str, list[str]] = {}
    for role, (usual, further) in _NAMES.items():
        names = [fields[i] for known in usual.split() for i in matching_columns(fields, known)]
        names += [by_plain_name[name] for name in further.split() if name in by_plain_name]
        # A year overrules a date, so a guess such as "Year planted" serves only without one.
        if role != details.YEAR or not found[DATE]:
            names += [name for name in fields if _has_word_for(role, name)]
        found[role] = list(dict.fromkeys(names))[:_MOST_CANDIDATES]
    return {role: names for role, names in found.items() if names}


def fields_to_read(candidates: Mapping[str, Sequence[str]]) -> list[str]:
    """Each of the fields that `detail_fields` found, once."""
    return list(dict.fromkeys(name for names in candidates.values() for name in names))


def _has_word_for(role: str, name: str) -> bool:
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower()
    has_word = role in _WORD_IN_NAME and _WORD_IN_NAME[role].search(spaced)
    return bool(has_word) and not _NOT_OF_THE_SIGHTING.search(spaced)


def first_readable(
    names: Sequence[str], columns: Mapping[str, Array], can_read: Callable[[str], bool]
) -> str:
    """The first field whose filled cells can mostly be read, or else the first."""
    for name in names if len(names) > 1 else ():
        filled = list(filter(None, map(as_text, strided(columns[name], _SAMPLE).tolist())))
        if 2 * sum(map(can_read, filled)) > len(filled):
            return name
    return names[0]
