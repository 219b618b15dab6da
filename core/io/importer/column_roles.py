"""Which column plays which part in one table, from the user's choices and the columns' names."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ...data.vocabulary import plain
from ...errors import InputError
from ...wording import by_front_end
from .columns import PLANE_X, PLANE_Y, ROLES, coordinate_parts, is_among, matching_columns
from .settings import NO_COLUMN, ImportSettings
from .table import RawTable

# The roles that the log states, and what it calls them.
_STATED = {
    "species": "species",
    "longitude": "longitude or x",
    "latitude": "latitude or y",
    **{
        f"{role}_{part}": f"{part} of {role}"
        for role in ("longitude", "latitude")
        for part in ("minutes", "seconds", "hemisphere")
    },
    "position": "latitude and longitude",
    "geometry": "position",
    "date": "date",
    "end_date": "end date",
    "year": "year",
    "month": "month",
    "day": "day",
    "observer": "observer",
    "count": "count",
    "quantity": "quantity",
    "uncertainty": "uncertainty",
    "id": "record id",
    "status": "presence or absence",
}
# Other roles that fill in where the column of a role is empty.
_FALLBACKS = {
    "date": ("year", "month", "day"),
    "count": ("quantity",),
    "status": ("absent",),
    "uncertainty": ("private_uncertainty",),
    "longitude": ("private_longitude", "private_latitude"),
}


@dataclass(frozen=True)
class ColumnRoles:
    """The column of each role that a table has. `role in roles` says whether it has one."""

    header: Sequence[str]
    positions: dict[str, int]  # by role
    carried: dict[str, int]  # the other columns to carry over, by name

    def __contains__(self, role: str) -> bool:
        return role in self.positions

    def name(self, role: str) -> str:
        """The name of a role's column, or "" if there is none."""
        return self.header[self.positions[role]] if role in self else ""

    def describe(self) -> str:
        """Which columns are used, for the log."""
        used = [f"{label} '{self.name(role)}'" for role, label in _STATED.items() if role in self]
        absent = [role for role in ("date", "observer", "count", "uncertainty") if role not in self]
        text = f"Columns: {', '.join(used)}."
        return f"{text} None for {', '.join(absent)}." if absent else text


def find_column_roles(
    table: RawTable, settings: ImportSettings, rejected: Collection[int] = ()
) -> ColumnRoles:
    """The user's or the likeliest column for each role, never guessing a `rejected` position."""
    header = table.header
    chosen = {
        role: _position(table, name) for role, name in settings.columns.items() if name != NO_COLUMN
    }
    positions = {}
    for role in ROLES:
        candidates = [
            i for i in _candidates(header, role, settings) if role not in settings.columns
        ]
        candidates = [i for i in candidates if i not in rejected]
        # A column that the user chose for one part is not guessed for another.
        candidates = [i for i in candidates if role not in _STATED or i not in chosen.values()]
        if candidates:
            _check_unique(table, role, candidates)
            positions[role] = candidates[0]
    # What the user chose is not eked out from other columns either.
    for role in settings.columns:
        for fallback in _FALLBACKS.get(role, ()):
            positions.pop(fallback, None)
    positions.update(chosen)
    if "date" in settings.columns and positions.get("date") not in matching_columns(header, "date"):
        positions = {role: i for role, i in positions.items() if not role.startswith("end_")}
    _settle_places(table, positions)
    if settings.projection is None or settings.projection.in_degrees:
        for role in {"longitude", "latitude"} & positions.keys():
            parts = coordinate_parts(header, role, positions[role])
            positions.update({f"{role}_{part}": i for part, i in parts.items()})
    _settle_species(table, positions, settings)
    carried = [_position(table, name) for name in settings.extra_columns]
    return ColumnRoles(header, positions, {header[i]: i for i in carried})


def _candidates(header: Sequence[str], role: str, settings: ImportSettings) -> list[int]:
    matching = matching_columns(header, role)
    if role in ("longitude", "latitude") and settings.projection:
        plane = [i for i in matching if is_among(header[i], f"{PLANE_X} {PLANE_Y}")]
        return matching if settings.projection.in_degrees else plane or matching
    return matching


def _check_unique(table: RawTable, role: str, candidates: list[int]) -> None:
    names = [plain(table.header[i]) for i in candidates]
    if role in ("species", "longitude", "latitude") and names.count(names[0]) > 1:
        raise InputError(
            f"{table.name} has more than one column named '{table.header[candidates[0]]}'. "
            "Rename or delete all but the right one."
        )


def _position(table: RawTable, name: str) -> int:
    if name in table.header:
        return table.header.index(name)
    for position, column in enumerate(table.header):
        if plain(column) == plain(name) != "":
            return position
    raise InputError(f"{table.name} has no column '{name}'. {_listed(table)}")


def _settle_places(table: RawTable, positions: dict[str, int]) -> None:
    """Leave one way of giving a place: two columns, a pair in one column, or WKT."""
    ways = [("longitude", "latitude"), ("geometry",), ("position",)]
    way = next((way for way in ways if all(role in positions for role in way)), None)
    if way is None:
        lacking = [role for role in ways[0] if role not in positions]
        raise InputError(
            f"No {' or '.join(lacking)} column was recognised in {table.name}. {_listed(table)} "
            f"{_how_to_name(lacking)}, or add a header row if there is none."
        )
    if len({positions[role] for role in way}) < len(way):
        raise InputError("Longitude and latitude are set to the same column. Choose two.")
    for role in {role for other in ways for role in other} - set(way):
        positions.pop(role, None)


def _settle_species(table: RawTable, positions: dict[str, int], settings: ImportSettings) -> None:
    if settings.species_name:
        for role in ("species", "scientific_name", "genus", "epithet"):
            positions.pop(role, None)
    elif "species" not in positions and {"genus", "epithet"} <= positions.keys():
        positions["species"] = positions["epithet"]
    elif "species" not in positions:
        raise InputError(
            f"No species column was recognised in {table.name}. {_listed(table)} "
            f"{_how_to_name(['species'])} or, if all records are of one species, give its name in "
            "`species_name`."
        )


def _listed(table: RawTable) -> str:
    names = [f"'{name[:40]}'" for name in table.header if name]
    return f"Its columns are {', '.join(names[:60])}{' and more' * (len(names) > 60)}."


def _how_to_name(roles: Sequence[str]) -> str:
    """The dialog has a setting for each role's column, and the API one mapping for them all."""
    settings = " and ".join(f"`{role}_column`" for role in roles)
    entries = ", ".join(f"'{role}': ..." for role in roles)
    return by_front_end(
        qgis=f"Set {settings} among the advanced parameters", python=f"Give columns={{{entries}}}"
    )
