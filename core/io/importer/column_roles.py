"""Which column plays which part in one table, from the user's choices and the columns' names."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

from ...data.vocabulary import plain
from ...errors import InputError
from ...progress import Progress
from ...wording import by_front_end, quoted
from .amounts import read_number
from .columns import PLANE_X, PLANE_Y, ROLES, coordinate_parts, is_among, matching_columns
from .grid_references import read_square
from .profiles import Profile, Rule, profile_of, rule_columns
from .reasons import Reason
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
    "grid": "grid reference",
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
    "uncertainty": ("private_uncertainty", "precision_degrees"),
    "longitude": ("private_longitude", "private_latitude"),
}


@dataclass(frozen=True)
class ColumnRoles:
    """The column of each role that a table has. `role in roles` says whether it has one."""

    header: Sequence[str]
    positions: dict[str, int]  # by role
    carried: dict[str, int]  # the other columns to carry over, by name
    profile: Profile
    rules: tuple[tuple[Rule, int], ...]  # each with the position of a column that it reads
    # Whether 0 and "no" in the status column mean not found. Under a name as loose as "status"
    # they could be about anything.
    is_presence_column: bool

    def __contains__(self, role: str) -> bool:
        return role in self.positions

    def name(self, role: str) -> str:
        """The name of a role's column, or "" if there is none."""
        return self.header[self.positions[role]] if role in self else ""

    def describe(self) -> str:
        """Which columns are used, for the log."""
        used = [f"{label} '{self.name(role)}'" for role, label in _STATED.items() if role in self]
        absent = [role for role in ("date", "observer", "count", "uncertainty") if role not in self]
        marking = list(dict.fromkeys(self.header[position] for _, position in self.rules))
        sentences = [
            f"The file fits the profile of {self.profile.name}." * bool(self.profile.name),
            f"Columns: {', '.join(used)}.",
            f"None for {', '.join(absent)}." * bool(absent),
            f"Rows can be dropped for what they hold in {quoted(marking, None)}." * bool(marking),
        ]
        return " ".join(filter(None, sentences))


def find_column_roles(
    table: RawTable, settings: ImportSettings, rejected: Collection[int] = ()
) -> ColumnRoles:
    """The user's or the likeliest column for each role, never guessing a `rejected` position."""
    header = table.header
    chosen = {
        role: position_of(table, name)
        for role, name in settings.columns.items()
        if name != NO_COLUMN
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
    rules = _rules(table, settings)
    _settle_status(header, positions, rules, settings)
    _settle_places(table, positions, settings)
    if settings.projection is None or settings.projection.in_degrees:
        for role in {"longitude", "latitude"} & positions.keys():
            parts = coordinate_parts(header, role, positions[role])
            positions.update({f"{role}_{part}": i for part, i in parts.items()})
    _settle_species(table, positions, settings)
    carried = [position_of(table, name) for name in settings.extra_columns]
    is_presence_column = "status" in chosen or (
        "status" in positions and not is_among(header[positions["status"]], "status")
    )
    return ColumnRoles(
        header,
        positions,
        {header[i]: i for i in carried},
        profile_of(tuple(header)),
        rules,
        is_presence_column and "status" in positions,
    )


def _rules(table: RawTable, settings: ImportSettings) -> tuple[tuple[Rule, int], ...]:
    """The rules of the table's profile, then the user's."""
    rules = rule_columns(profile_of(tuple(table.header)).rules, table.header)
    if settings.columns.get("status") == NO_COLUMN:
        rules = tuple(pair for pair in rules if pair[0].reason is not Reason.ABSENCE)
    for condition in settings.drop_where:
        column, equals, values = str(condition).partition("=")
        if not equals:
            raise InputError(
                f"'{condition}' in `drop_where` is not a column and a value. Write it as in "
                "checked=no, with | between several values."
            )
        rule = Rule.of(Reason.MARKED, [column], map(str.strip, values.split("|")))
        rules += ((rule, position_of(table, column.strip())),)
    return rules


def _settle_status(
    header: Sequence[str],
    positions: dict[str, int],
    rules: Sequence[tuple[Rule, int]],
    settings: ImportSettings,
) -> None:
    """A column in which "yes" means not found must not also be read the other way round."""
    inverted = {i for rule, i in rules if rule.reason is Reason.ABSENCE and rule.marks("yes")}
    if positions.get("status") in matching_columns(header, "absent"):
        positions["absent"] = positions.pop("status")
    elif positions.get("status") in inverted:
        del positions["status"]
    elif settings.columns.get("status") == NO_COLUMN:
        positions.pop("absent", None)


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


def position_of(table: RawTable, name: str) -> int:
    """Where a column that the user named is. Raises InputError if it is not there."""
    if name in table.header:
        return table.header.index(name)
    for position, column in enumerate(table.header):
        if plain(column) == plain(name) != "":
            return position
    raise InputError(f"{table.name} has no column '{name}'. {_listed(table)}")


def _settle_places(table: RawTable, positions: dict[str, int], settings: ImportSettings) -> None:
    """Leave one way of giving a place: two columns, WKT, a pair in one column, or a square.

    Beside degrees, a grid reference stays, for the rows that have none.
    """
    ways = [("longitude", "latitude"), ("geometry",), ("position",), ("grid",)]
    if "grid" in settings.columns or (
        "grid" in positions and _lacks_crs(table, positions, settings)
    ):
        ways.reverse()
    way = next((way for way in ways if all(role in positions for role in way)), None)
    if way is None:
        lacking = [role for role in ways[0] if role not in positions]
        raise InputError(
            f"No {' or '.join(lacking)} column was recognised in {table.name}. {_listed(table)} "
            + (
                _hint_at_grid(table)
                or f"{how_to_name(lacking)}, or add a header row if there is none."
            )
        )
    if len({positions[role] for role in way}) < len(way):
        raise InputError("Longitude and latitude are set to the same column. Choose two.")
    spare = () if settings.crs or settings.swap_coordinates else ("grid",)
    for role in {role for other in ways for role in other} - {*way, *spare}:
        positions.pop(role, None)


def _lacks_crs(table: RawTable, positions: dict[str, int], settings: ImportSettings) -> bool:
    """Whether x is a guessed column of eastings, which the grid references place as well."""
    if "longitude" not in positions or settings.crs or "longitude" in settings.columns:
        return False
    x = positions["longitude"]
    top = (cells[x] for _, cells, _ in islice(table.rows(Progress()), 1000) if x < len(cells))
    has_degrees = any(abs(read_number(cell.strip(), ".")) <= 180 for cell in top)
    return is_among(table.header[x], PLANE_X) and not has_degrees


def _hint_at_grid(table: RawTable) -> str:
    """A site's code can look like a grid reference, so only the user can say that it is one."""
    top = [cells for _, cells, _ in islice(table.rows(Progress()), 20)]
    for name, cells in zip(table.header, zip_longest(*top, fillvalue="")):
        squares = [cell for cell in cells if len(cell) > 2 and read_square(cell)]
        if 2 * len(squares) > len(cells):
            return (
                f"If '{name}' holds grid references, as in {squares[0]}: {how_to_name(['grid'])}."
            )
    return ""


def _settle_species(table: RawTable, positions: dict[str, int], settings: ImportSettings) -> None:
    if settings.species_name:
        for role in ("species", "scientific_name", "genus", "epithet"):
            positions.pop(role, None)
    elif "species" not in positions and {"genus", "epithet"} <= positions.keys():
        positions["species"] = positions["epithet"]
    elif "species" not in positions:
        raise InputError(
            f"No species column was recognised in {table.name}. {_listed(table)} "
            f"{how_to_name(['species'])} or, if all records are of one species, give its name in "
            "`species_name`. If there is a column for each species, name those in "
            "`species_columns` instead."
        )


def _listed(table: RawTable) -> str:
    names = [f"'{name[:40]}'" for name in table.header if name]
    return f"Its columns are {', '.join(names[:60])}{' and more' * (len(names) > 60)}."


def how_to_name(roles: Sequence[str]) -> str:
    """The dialog has a setting for each role's column, and the API one mapping for them all."""
    settings = " and ".join(f"`{role}_column`" for role in roles)
    entries = ", ".join(f"'{role}': ..." for role in roles)
    return by_front_end(
        qgis=f"Set {settings} among the advanced parameters", python=f"Give columns={{{entries}}}"
    )
