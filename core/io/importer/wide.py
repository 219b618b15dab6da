"""A table with a column for each species, as one with a row for each species at each site."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

from ...data.vocabulary import ABSENT, NO, PRESENT, YES, keyword, plain
from ...errors import InputError
from ...progress import Progress
from ...wording import quoted
from .batches import BLANKS
from .column_roles import position_of
from .columns import ROLES, guess_column, matching_columns
from .latin import binomial_words, is_surely_latin, looks_latin, name_in_header
from .settings import NO_COLUMN, ImportSettings
from .table import RawTable, Row

# The columns that are added. No table of a user's has these names.
_SPECIES, _COUNT = "(the column's name)", "(the column's cells)"
_SAMPLE_ROWS = 500
_AMOUNT = re.compile(r"[<>~]?\s*\d")
_SCORES = ABSENT | PRESENT | YES | NO | {"+", "r", "a"}  # with Braun-Blanquet's


def as_long(
    table: RawTable, settings: ImportSettings, progress: Progress
) -> tuple[RawTable, ImportSettings]:
    """The table with a row for each record, and the settings to read that by."""
    if settings.species_columns:
        positions = _named(table, settings.species_columns)
    else:
        positions = _guessed(table, settings, progress)
    if not positions:
        return table, settings
    if not settings.species_columns:
        _warn_of_gaps(table, positions, progress)
    names = [table.header[position] for position in positions]
    note = (
        f"The file has a column for each species: {quoted(names, 40)}. Each filled cell is read "
        "as a row, and an empty one as not searched for. To choose others, set `species_columns`."
    )
    long = replace(_melted(table, positions), notes=(*table.notes, note))
    # The id and the status of a site would be taken for those of each of its records.
    return long, replace(
        settings,
        species_column=_SPECIES,
        count_column=_COUNT,
        id_column=NO_COLUMN,
        status_column=NO_COLUMN,
    )


def is_wide(table: RawTable) -> bool:
    """Whether `as_long` made this table from one with a column for each species."""
    return _SPECIES in table.header


def _named(table: RawTable, names: Sequence[str]) -> list[int]:
    positions: list[int] = []
    for name in names:
        ends = [name] if name in table.header else name.split(" to ", 1)
        first, last = (position_of(table, end.strip()) for end in (ends[0], ends[-1]))
        positions += range(min(first, last), max(first, last) + 1)
    if not all(table.header[position] for position in positions):
        raise InputError(f"One of `species_columns` has no name in {table.name}. Give it one.")
    return list(dict.fromkeys(positions))


def _guessed(table: RawTable, settings: ImportSettings, progress: Progress) -> list[int]:
    """The columns that are named as species are, and hold counts."""
    header = table.header
    # Beside such columns, one called "name" is the site's.
    has_species = plain(guess_column(header, "species") or "name") != "name"
    if has_species or settings.columns.keys() & {"species", "count", "status"}:
        return []
    names = dict(enumerate(_names(header)))
    if settings.species_name:
        wanted = plain(settings.species_name)
        return [position for position, name in names.items() if plain(name) == wanted]
    used = {position for role in ROLES for position in matching_columns(header, role)}
    shaped = [i for i, name in names.items() if i not in used and _is_binomial(name)]
    if not any(looks_latin(names[position]) for position in shaped):
        return []
    sample = [cells for _, cells, _ in islice(table.rows(progress.quiet()), _SAMPLE_ROWS)]
    counted = [position for position in shaped if _holds_counts(sample, position)]
    return counted if any(looks_latin(names[position]) for position in counted) else []


def _names(header: Sequence[str]) -> list[str]:
    """In a header that is all in one case, only their endings tell the species from the rest."""
    names = list(map(name_in_header, header))
    text = "".join(names)
    if (text.isupper() or text.islower()) and any(map(is_surely_latin, names)):
        return [name.capitalize() if looks_latin(name) else name for name in names]
    return names


def _warn_of_gaps(table: RawTable, positions: list[int], progress: Progress) -> None:
    between = range(positions[0], positions[-1])
    passed_over = [table.header[position] for position in between if position not in positions]
    if passed_over:
        progress.warn(
            f"Among the species' columns, these are not taken for species: {quoted(passed_over)}.",
            remedy="If any is one, name them all in `species_columns`.",
            code="unused_column",
        )


def _is_binomial(name: str) -> bool:
    """A genus alone counts too, to be dropped with its reason."""
    is_genus = re.fullmatch(r"[A-Z][a-z]+ spp?\.?", name)
    return bool(is_genus or (re.match(r"[A-Z][a-z]+ [a-z]+", name) and binomial_words(name)))


def _holds_counts(sample: Sequence[Sequence[str]], position: int) -> bool:
    cells = {row[position].strip() for row in sample if position < len(row)} - {"", *BLANKS}
    fitting = [cell for cell in cells if keyword(cell) in _SCORES or _AMOUNT.match(cell)]
    return 2 * len(fitting) >= len(cells)


def _melted(table: RawTable, positions: list[int]) -> RawTable:
    width = len(table.header)
    spelt = _names(table.header)
    names = {position: spelt[position] for position in positions}
    others = [position for position in range(width) if position not in names]

    def rows(progress: Progress) -> Iterator[Row]:
        for number, cells, size in table.rows(progress):
            cells = cells + [""] * (width - len(cells))
            site = [cells[position] for position in others]
            for position, name in names.items():
                cell = cells[position].strip()
                if cell and cell not in BLANKS:
                    yield number, [*site, name, cell, *cells[width:]], size // len(names)

    header = [*(table.header[position] for position in others), _SPECIES, _COUNT]
    return replace(table, header=header, rows=rows)
