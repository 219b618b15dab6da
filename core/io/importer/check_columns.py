"""Whether the columns that were chosen by name hold what their names promise."""

from __future__ import annotations

from collections import Counter

from ...progress import Progress
from .batches import Batch, each
from .column_roles import ColumnRoles
from .columns import is_among, matching_columns
from .flags import is_answer
from .settings import ImportSettings

# Roles for which exports often have several columns, not all of them filled.
_REPLACEABLE = ("species", "longitude", "latitude", "date", "observer", "count", "id")


class ColumnCheck:
    """Finds guessed columns that are empty beside a filled one, and ids that name no record."""

    def __init__(self, roles: ColumnRoles, settings: ImportSettings) -> None:
        self._roles = roles
        self._guessed = [r for r in _REPLACEABLE if r in roles and r not in settings.columns]
        self._filled: set[int] = set()
        self._ids = self._records = 0
        # "Observed" may hold dates, and "Pb" lead. Darwin Core's own term is not in doubt.
        self._is_status_guessed = (
            roles.is_presence_column
            and "status" not in settings.columns
            and not is_among(roles.name("status"), "occurrencestatus")
        )
        self._answers: Counter[bool] = Counter()

    def add(self, batch: Batch, x: list[str], y: list[str]) -> None:
        for role in self._guessed:
            for position in self._rivals(role):
                if position in self._filled or any(batch.column(position)):
                    self._filled.add(position)
                    break
        if self._is_status_guessed:
            self._answers.update(each(_could_be_status, list(filter(None, batch["status"]))))
        if "id" in self._guessed:
            records = zip(batch["id"], batch["dataset"], batch["species"], x, y)
            distinct = {record for record in records if record[0]}
            self._ids += len({record[:2] for record in distinct})
            self._records += len(distinct)

    def rejected(self, progress: Progress) -> set[int]:
        """The positions of the columns to do without."""
        rejected = set()
        for role in self._guessed:
            rivals = self._rivals(role)
            best = next((i for i, position in enumerate(rivals) if position in self._filled), 0)
            if best:
                rejected.update(rivals[:best])
                progress.note(f"The column '{self._roles.name(role)}' is empty, and is not used.")
        if self._is_status_guessed and self._answers[True] <= self._answers[False]:
            rejected.add(self._roles.positions["status"])
            progress.note(
                f"The column '{self._roles.name('status')}' does not say present or absent, and "
                "is not used."
            )
        # Two downloads pasted together may hold two versions of each record, but not more.
        if self._records > 2 * self._ids:
            rejected.add(self._roles.positions["id"])
            progress.note(
                f"The column '{self._roles.name('id')}' is not used as the record id, since "
                "many different records share its values."
            )
        return rejected

    def _rivals(self, role: str) -> list[int]:
        """The chosen column, then those that would be chosen in its absence."""
        candidates = matching_columns(self._roles.header, role)
        chosen = self._roles.positions[role]
        return candidates[candidates.index(chosen) :] if chosen in candidates else [chosen]


def _could_be_status(cell: str) -> bool:
    """A word that we do not know may be one, and gets a warning. A date or a measure is not."""
    return is_answer(cell) or not any(map(str.isdigit, cell))
