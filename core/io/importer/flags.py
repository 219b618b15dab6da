"""What the portals' own columns say against a record."""

from __future__ import annotations

import re
from functools import lru_cache

import numpy as np

from ...data.vocabulary import ABSENT, NO, PRESENT, YES, keyword, words
from .batches import Batch, Tally, each_array
from .columns import is_among
from .profiles import Rule
from .reasons import Reason

HIDDEN = frozenset(("obscured", "private"))
_KEPT_BY_PEOPLE = frozenset(("captive", "cultivated", "managed", "captivity", "planted"))
_HIGHER_RANKS = words(
    """domain kingdom phylum subphylum division class subclass order suborder infraorder superfamily
    family subfamily supertribe tribe subtribe genus subgenus section subsection series complex
    aggregate species-aggregate species-group species-sensu-lato"""
)
_NOT_FOUND = ABSENT | NO | {"a", "negative", "background"}
_FOUND = PRESENT | YES | {"+", "positive"}
# In a column of counts, N and F may be codes of abundance.
_NONE_COUNTED = ABSENT | {word for word in NO if len(word) > 1} | {"none", "nil", "zero"}
# iNaturalist's wording in GBIF, and the atlases' for sensitive species.
_BLURRED = re.compile(
    r"uncertainty increased|obscur|blurr|(coordinate|location|locality|precision|record)"
    r".{0,60}generali[sz]ed|generali[sz]ed.{0,40}(\d\s*(k?m\b|°|deg)|coordinate|location)",
    re.IGNORECASE,
)

# Cut to two words, these would join their wild relatives. Mus musculus domesticus is wild.
_DOMESTIC_FORM = re.compile(
    r"""(?!columba[ ]livia)\w+[ ](?:
        (?:lupus|silvestris|ferus|aegagrus|orientalis|ammon|primigenius|putorius)[ ].*
            \b(?:familiaris|catus|caballus|hircus|aries|taurus|furo)\b
      | (?:scrofa|platyrhynchos|anser|cygnoides|moschata|gallus|gallopavo|cuniculus)[ ].*\bdomestic
      | \w+[ ].*domestic[ ]type)""",
    re.VERBOSE | re.IGNORECASE,
)


def by_rules(batch: Batch) -> dict[Reason, np.ndarray]:
    """For each reason, the rows that the profile's rules or the user's mark with it."""
    marked: dict[Reason, np.ndarray] = {}
    for rule, position in batch.roles.rules:
        cells = batch.column(position)
        against = {cell for cell in set(cells) if _marks(rule, cell)}
        if against:
            rows = np.fromiter(map(against.__contains__, cells), bool, len(cells))
            marked[rule.reason] = rows | marked.get(rule.reason, False)
    return marked


@lru_cache(maxsize=20_000)
def _marks(rule: Rule, cell: str) -> bool:
    return rule.marks(cell)


def is_answer(cell: str) -> bool:
    """Whether a cell could say that a species was found, or how many, or that it was not."""
    word = keyword(cell)
    return word in _FOUND or word in _NOT_FOUND or word.isdecimal()


def marked_absent(batch: Batch) -> np.ndarray:
    """Marks the rows that say that the species was not found."""
    in_status = _NOT_FOUND if batch.roles.is_presence_column else ABSENT
    return (
        _among(batch, "status", in_status)
        | each_array(_starts_absent, batch["status"])
        | _among(batch, "absent", YES | ABSENT)
        | (_among(batch, "count", _NONE_COUNTED) & ~not_counted(batch))
    )


def _starts_absent(cell: str) -> bool:
    """As in "Absent (searched)" and "not found - too windy"."""
    return keyword(re.split(r"[(,;:]| - ", cell[:200])[0]) in ABSENT


def not_counted(batch: Batch) -> np.ndarray:
    """Marks the presences to which the ornitho portals give a count of 0, for want of one."""
    if "estimate" not in batch.roles:
        return np.zeros(len(batch), dtype=bool)
    return each_array(lambda cell: cell.upper() in ("X", "×", "NO_VALUE"), batch["estimate"])


def count_unclear_statuses(batch: Batch, kept: np.ndarray, tally: Tally) -> None:
    """Tally the kept rows whose column of presence says neither."""
    if not batch.roles.is_presence_column:
        return
    cells = batch["status"]
    is_filled = each_array(bool, cells)
    tally.add("status", kept & is_filled & ~each_array(is_answer, cells), batch, cells)
    # In Darwin Core, a record that states nothing is a presence.
    if not (batch.roles.profile.name or is_among(batch.roles.name("status"), "occurrencestatus")):
        tally.add("no status", kept & ~is_filled, batch)


def obscured(batch: Batch) -> np.ndarray:
    """Marks the rows whose place the portal has blurred."""
    is_obscured = _among(batch, "obscured", YES)
    for role in ("geoprivacy", "taxon_geoprivacy"):
        is_obscured |= _among(batch, role, HIDDEN)
    for role in ("withheld", "generalised"):
        if role in batch.roles:
            is_obscured |= each_array(says_blurred, batch[role])
    return is_obscured


def says_blurred(text: str) -> bool:
    """Whether a remark says that the portal has blurred the place."""
    return bool(_BLURRED.search(text[:1000]))


def fossil(batch: Batch) -> np.ndarray:
    """Marks fossils."""
    return _among(batch, "basis", frozenset(("fossilspecimen", "fossil", "especimenfosil")))


def captive(batch: Batch) -> np.ndarray:
    """Marks captive animals and cultivated plants."""
    # eBird files feral pigeons and other naturalised stock as "domestic" too.
    domestic = _among(batch, "category", frozenset(["domestic"])) & ("checklist" in batch.roles)
    for role in {"species", "scientific_name"} & batch.roles.positions.keys():
        domestic |= each_array(lambda name: bool(_DOMESTIC_FORM.match(name[:250])), batch[role])
    if domestic.any():
        domestic &= ~_among(batch, "exotic", frozenset("np"))
        domestic &= ~each_array(lambda name: name.startswith("Columba livia"), batch["species"])
    return (
        domestic
        | _among(batch, "exotic", frozenset("x"))
        | _among(batch, "basis", frozenset(("livingspecimen", "especimenvivo")))
        | _among(batch, "captive", YES | _KEPT_BY_PEOPLE)
        | _among(batch, "establishment", _KEPT_BY_PEOPLE)
        | _among(batch, "degree", _KEPT_BY_PEOPLE)
    )


def above_species(batch: Batch) -> np.ndarray:
    """Marks the rows whose rank is above species, and hybrids."""
    mixed = _among(batch, "category", frozenset(("spuh", "slash", "hybrid")))
    return mixed | _among(batch, "rank", _HIGHER_RANKS)


def _among(batch: Batch, role: str, known: frozenset[str]) -> np.ndarray:
    if role not in batch.roles:
        return np.zeros(len(batch), dtype=bool)
    return each_array(lambda cell: keyword(cell) in known, batch[role])
