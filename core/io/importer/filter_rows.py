"""The second pass: read each row's values, and keep it or give the reason not to."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from ...arrays import as_list
from ...data.vocabulary import plain
from ...progress import Progress
from . import flags
from .amounts import read_count, read_metres, read_number, unit_of
from .batches import Batch, Tally, each, each_array
from .column_roles import ColumnRoles
from .columns import RECORD_IDS, guess_column, is_among
from .coordinates import Places, coordinate_cells, fill_from_grid, has_true_place, sides_of_centred
from .duplicates import Repeats, hashes
from .first_pass import FirstPass
from .periods import DateCells, Period, date_cells, read_period
from .reasons import OPTIONAL, Reason
from .row_messages import REPORTED_KINDS, report_rows
from .settings import ImportSettings
from .species import name_cells
from .tracked_animals import TrackedAnimals
from .unused_columns import UnusedColumns

_REASONS = (None, *Reason)
_HALF_DIAGONAL_METRES = 78_700  # of a square of one degree, at the equator
_WGS84_ALIKE = ("wgs84", "wgs1984", "4326", "etrs", "nad83", "gda", "unknown", "notrecorded")


@dataclass(frozen=True)
class Rows:
    """Some thousand rows of a file, as columns. NaN, None and "" stand for what is not given."""

    row: list[int]
    reason: list[Reason | None]  # None for a record that is kept
    species: list[str]
    longitude: np.ndarray
    latitude: np.ndarray
    date: list[date | None]
    observer: list[str]
    count: np.ndarray
    uncertainty_m: np.ndarray
    record_id: list[str]
    written_x: list[str]
    written_y: list[str]
    year: np.ndarray
    is_sound: np.ndarray  # kept, or dropped only as an absence
    cells: Batch  # for any other column


class RowFilter:
    """Takes one file's batches in order, and remembers the ids and the doubts that it meets."""

    def __init__(
        self, roles: ColumnRoles, first_pass: FirstPass, settings: ImportSettings, encoding: str
    ) -> None:
        self._first_pass = first_pass
        self._settings = settings
        self._guessed_encoding = encoding
        self._tally = Tally()
        ids_name_records = (
            "id" in settings.columns
            or is_among(roles.name("id"), RECORD_IDS)
            or roles.positions.get("id") in roles.profile.columns(roles.header, "id")
            or "observed_on" in roles.header  # iNaturalist
        )
        self._unused = UnusedColumns(roles)
        self._animals = TrackedAnimals()
        self._repeats = Repeats(ids_name_records, self._tally)
        # GBIF has moved its records to WGS 84, whatever datum they name.
        self._check_datum = "datum" in roles and not settings.projection
        self._check_datum &= plain(guess_column(roles.header, "id") or "") != "gbifid"

    def apply(self, batch: Batch) -> Rows:
        """The values of every row, each with its reason for being dropped, if any."""
        x, y = coordinate_cells(batch)
        sides = fill_from_grid(batch, x, y)
        places = self._first_pass.places.read(x, y)
        sides = np.fmax(sides, sides_of_centred(batch, places))
        marked = flags.by_rules(batch)
        true_place = has_true_place(batch)
        species, named = self._species(batch)
        count = self._counts(batch, marked.pop(Reason.ABSENCE, False))
        obscured = flags.obscured(batch) & ~true_place
        uncertainty = np.fmax(self._uncertainties(batch, true_place, obscured), sides)
        periods, which = self._periods(batch)
        faults = {
            Reason.MISALIGNED: batch.misaligned(),
            **places.faults,
            Reason.OBSCURED: obscured,
            Reason.UNCERTAIN: uncertainty > (1000 * self._settings.max_uncertainty or np.inf),
            Reason.FOSSIL: flags.fossil(batch),
            Reason.CAPTIVE: flags.captive(batch),
            Reason.NOT_SPECIES: ~named | flags.above_species(batch),
            **self._out_of_season(periods, which),
        }
        _add_marks(faults, marked)
        codes = self._first_reason({**faults, Reason.ABSENCE: count == 0})
        is_sound = self._first_reason(faults) == 0
        self._unused.add(batch, ~np.any([count == 0, *faults.values()], axis=0))
        self._count_odd_dates(batch, periods, which, codes == 0)
        dates = [periods[index].day for index in as_list(which)]
        observers = each(_one_line, batch["observer"])
        self._mark_copies(batch, codes, places, species, (dates, observers))
        self._tally.add("coordinates", codes == _REASONS.index(Reason.UNREADABLE), batch, x, y)
        self._tally.add("absence", (count == 0) & (codes == 0), batch)
        self._tally.add("true place", true_place & (codes == 0), batch)
        self._tally.add("square", np.isfinite(sides) & (codes == 0), batch, batch["grid"])
        flags.count_unclear_statuses(batch, codes == 0, self._tally)
        self._animals.add(batch, codes == 0)
        self._count_doubts(batch, species, observers)
        return Rows(
            batch.numbers,
            [_REASONS[code] for code in as_list(codes)],
            species,
            places.longitude,
            places.latitude,
            dates,
            observers,
            count,
            uncertainty,
            batch["id"],
            x,
            y,
            np.array([period.year for period in periods])[which],
            is_sound,
            batch,
        )

    def report(self, progress: Progress) -> None:
        """After the last batch, say what was doubtful in any of them."""
        report_rows(self._tally, self._guessed_encoding, progress)
        self._unused.report(progress)
        self._animals.report(progress)

    def _first_reason(self, faults: dict[Reason, np.ndarray]) -> np.ndarray:
        """Each row's first fault as an index into `_REASONS`. 0 means that it is kept."""
        tested = [
            r for r in Reason if r in faults and (r in self._settings.filters or r not in OPTIONAL)
        ]
        return np.select([faults[r] for r in tested], [_REASONS.index(r) for r in tested], 0)

    def _mark_copies(
        self,
        batch: Batch,
        codes: np.ndarray,
        places: Places,
        species: list[str],
        visits: tuple[Sequence[object], Sequence[object]],
    ) -> None:
        """Give a reason in `codes` to rows already seen. `visits` is their dates and observers."""
        if Reason.REPEAT in self._settings.filters and "id" in batch.roles:
            contents = (species, *visits, batch["count"])
            # As bits, since Python gives -1.0 and -2.0 one hash.
            where = as_list(np.nan_to_num([places.longitude, places.latitude]).view(np.int64))
            repeated = self._repeats.same_id(batch, codes == 0, hashes(zip(*contents, *where)))
            codes[repeated] = _REASONS.index(Reason.REPEAT)
        if Reason.SHARED in self._settings.filters and "group" in batch.roles:
            copies = self._repeats.shared_copy(batch, codes == 0, species)
            codes[copies] = _REASONS.index(Reason.SHARED)

    def _species(self, batch: Batch) -> tuple[list[str], np.ndarray]:
        """Each row's name, and whether it is that of a species."""
        if self._settings.species_name:
            return [self._settings.species_name] * len(batch), np.ones(len(batch), dtype=bool)
        names = each(self._first_pass.names, name_cells(batch))
        # The portals leave the species empty for a genus, and name that elsewhere.
        texts = [name.text or other for name, other in zip(names, batch["scientific_name"])]
        return texts, np.array([name.is_species for name in names])

    def _counts(self, batch: Batch, by_rule: np.ndarray | bool) -> np.ndarray:
        """The counts. Every absence counts 0, however it is marked."""
        mark = self._first_pass.decimal_mark
        cells = batch["count"]
        absent = flags.marked_absent(batch) | by_rule
        if "quantity" in batch.roles:
            quantities = batch["quantity"]
            counts_individuals = each(
                lambda kind: plain(kind).startswith("individ"), batch["quantity_type"]
            )
            absent |= each_array(lambda cell: read_number(cell, mark) == 0, quantities)
            cells = [
                cell or other * use
                for cell, other, use in zip(cells, quantities, counts_individuals)
            ]
        count = each_array(lambda cell: read_count(cell, mark), cells, float)
        self._tally.add("count", (count < 0) & ~absent, batch, cells)
        count[(count < 0) | flags.not_counted(batch)] = np.nan
        count[absent] = 0
        return count

    def _uncertainties(
        self, batch: Batch, true_place: np.ndarray, obscured: np.ndarray
    ) -> np.ndarray:
        """Each row's uncertainty in metres, or NaN."""
        mark = self._first_pass.decimal_mark
        unit = unit_of(batch.roles.name("uncertainty"))
        cells = batch["uncertainty"]
        if "private_uncertainty" in batch.roles:
            # iNaturalist can leave the public figure at 30 km after it stops obscuring a taxon.
            exact = ~obscured if "obscured" in batch.roles else true_place
            public = cells
            private = batch["private_uncertainty"]
            cells = [b if is_exact else a or b for a, b, is_exact in zip(public, private, exact)]
            stale = exact & ~true_place & [a not in ("", b) for a, b in zip(public, private)]
            self._tally.add("stale", stale, batch, public)
        metres = each_array(lambda cell: read_metres(cell, mark, unit), cells, float)
        self._tally.add("uncertainty", metres < 0, batch, cells)
        metres[metres < 0] = np.nan
        if "precision_degrees" in batch.roles:
            rounding = each_array(_rounding_metres, batch["precision_degrees"], float)
            metres = np.where(np.isnan(metres), rounding, metres)
        return metres

    def _periods(self, batch: Batch) -> tuple[list[Period], np.ndarray]:
        """The batch's distinct periods, and each row's index among them."""
        seen: dict[DateCells, int] = {}
        which = np.array([seen.setdefault(cells, len(seen)) for cells in date_cells(batch)])
        return [read_period(cells, self._first_pass.date_order) for cells in seen], which

    def _out_of_season(self, periods: list[Period], which: np.ndarray) -> dict[Reason, np.ndarray]:
        season = self._settings.season
        if not season.is_set:
            return {}
        faults = np.array([season.fault(p.first, p.last, p.months) for p in periods], object)
        return {reason: (faults == reason)[which] for reason in set(faults) - {None}}

    def _count_odd_dates(
        self, batch: Batch, periods: list[Period], which: np.ndarray, kept: np.ndarray
    ) -> None:
        kinds = np.array([period.kind for period in periods])
        odd = REPORTED_KINDS.intersection(kinds.tolist())
        written = [" to ".join(filter(None, c[:2])) for c in date_cells(batch)] if odd else []
        for kind in odd:
            self._tally.add(kind, (kinds == kind)[which] & kept, batch, written)

    def _count_doubts(self, batch: Batch, *texts: Sequence[str]) -> None:
        if self._check_datum:
            other = each_array(_is_other_datum, batch["datum"])
            self._tally.add("datum", other, batch, batch["datum"])
        if batch.mended:
            cells = [batch.mended.get(index, "") for index in range(len(batch))]
            self._tally.add("stray bytes", each_array(bool, cells), batch, cells)
        if self._guessed_encoding:
            for cells in (*map(list, texts), *map(batch.column, batch.roles.carried.values())):
                self._tally.add("code page", ~each_array(str.isascii, cells), batch, cells)


def _add_marks(faults: dict[Reason, np.ndarray], marked: dict[Reason, np.ndarray]) -> None:
    for reason, rows in marked.items():
        faults[reason] = rows | faults.get(reason, False)
    # iNaturalist grades every captive record casual, and GBIF flags every 0/0. A user who keeps
    # those must not lose them to the second filter.
    for reason, explained_by in ((Reason.CASUAL, Reason.CAPTIVE), (Reason.FLAGGED, Reason.ZERO)):
        if reason in faults:
            faults[reason] &= ~faults[explained_by]


def _rounding_metres(cell: str) -> float:
    """How far rounding to so many degrees can move a point. Finer steps say nothing of error."""
    degrees = read_number(cell, "," if "," in cell else ".")
    if degrees > 1:  # Darwin Core once defined it in metres, and speciesLink still does
        return degrees
    return round(_HALF_DIAGONAL_METRES * degrees) if 0.01 <= degrees <= 1 else np.nan


def _one_line(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).split())


def _is_other_datum(text: str) -> bool:
    return bool(text) and not any(name in plain(text) for name in _WGS84_ALIKE)
