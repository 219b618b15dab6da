"""Records in one table and their places in another, as in a Camtrap DP or a sheet of sites."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ... import limits
from ...data.vocabulary import plain
from ...errors import InputError
from ...progress import Progress
from .columns import guess_column
from .table import RawTable, Row

_MOST_SITES = 1_000_000
_SITE_KEY = re.compile(
    "(deployment|event|location|locality|site|plot|station|point|transect|sample|survey|visit"
    "|camera|trap)(id|code|name|no|number|key)?"
)


def with_records(sites: RawTable, others: Sequence[RawTable], progress: Progress) -> RawTable:
    """The records that refer to a table of places with no species, or else that table itself."""
    named = [table for table in others if _names_species(table)]
    if _names_species(sites) or not named:
        return sites
    links = [(table, key) for table in named for key in _shared_keys(table, sites)]
    if len({table.name for table, _ in links}) == 1:
        for records, key in links:
            places = _rows_by_key(sites, key, progress)
            if places:
                return _joined(records, sites, key, places)
    if guess_column(sites.header, "species"):
        return sites
    raise InputError(
        f"{sites.name} has places but no species, and {named[0].name} has species but no places. "
        "Give the two a column named 'site' that names each place once, or put the coordinates "
        "beside the records."
    )


def _names_species(table: RawTable) -> bool:
    """Among sites, a column called "name" is the site's."""
    column = guess_column(table.header, "epithet") or guess_column(table.header, "species")
    return plain(column or "name") != "name"


def _shared_keys(records: RawTable, sites: RawTable) -> list[str]:
    shared = set(map(plain, sites.header))
    return [key for key in map(plain, records.header) if key in shared and _SITE_KEY.fullmatch(key)]


def _position(table: RawTable, key: str) -> int:
    return list(map(plain, table.header)).index(key)


def _rows_by_key(sites: RawTable, key: str, progress: Progress) -> dict[str, list[str]]:
    """Empty unless the key names each row once."""
    position = _position(sites, key)
    places: dict[str, list[str]] = {}
    for _, cells, _ in sites.rows(progress.quiet()):
        name = "".join(cells[position : position + 1]).strip()
        if name in places:
            return {}
        # A stray separator has moved a longer row's cells. Its records are left with no place.
        if name and not (sites.can_shift and "".join(cells[len(sites.header) :]).strip()):
            places[name] = cells + [""] * len(sites.header)
        limits.require_at_most(len(places), _MOST_SITES, "sites", "Import fewer at a time.")
    return places


def _joined(records: RawTable, sites: RawTable, key: str, places: dict[str, list[str]]) -> RawTable:
    width = len(records.header)
    position = _position(records, key)
    taken = {"", "id", *map(plain, records.header)}
    added = [i for i, name in enumerate(sites.header) if plain(name) not in taken]
    nowhere = [""] * len(sites.header)

    def rows(progress: Progress) -> Iterator[Row]:
        for number, cells, size in records.rows(progress):
            cells = cells + [""] * (width - len(cells))
            site = places.get(cells[position].strip(), nowhere)
            yield number, [*cells[:width], *(site[i] for i in added), *cells[width:]], size

    note = f"The places are taken from {sites.name}, by '{records.header[position]}'."
    header = [*records.header, *(sites.header[i] for i in added)]
    return replace(records, header=header, rows=rows, notes=(*records.notes, note))
