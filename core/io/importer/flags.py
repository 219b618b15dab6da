"""What the portals' own columns say against a record."""

from __future__ import annotations

import re

import numpy as np

from ...data.vocabulary import ABSENT, NO, PRESENT, YES, keyword
from .batches import Batch, Tally, each_array
from .columns import is_among

_HIDDEN = frozenset(("obscured", "private"))
_KEPT_BY_PEOPLE = frozenset(("captive", "cultivated", "managed", "captivity", "planted"))
_HIGHER_RANKS = frozenset(
    [
        "domain",
        "kingdom",
        "phylum",
        "subphylum",
        "division",
        "class",
        "subclass",
        "order",
        "suborder",
        "infraorder",
        "superfamily",
        "family",
        "subfamily",
        "supertribe",
        "tribe",
        "subtribe",
        "genus",
        "subgenus",
        "section",
        "subsection",
        "series",
        "complex",
        "aggregate",
        "speciesaggregate",
        "speciesgroup",
        "speciessensulato",
    ]
)
# iNaturalist's wording in GBIF, and the atlases' for sensitive species.
_BLURRED = re.compile(
    r"uncertainty increased|obscur|blurr|(coordinate|location|locality|precision|record)"
    r".{0,60}generali[sz]ed|generali[sz]ed.{0,40}(\d\s*(k?m\b|°|deg)|coordinate|location)",
    re.IGNORECASE,
)


def marked_absent(batch: Batch, tally: Tally) -> np.ndarray:
    """Marks the rows that say that the species was not found."""
    absent = _among(batch, "status", ABSENT) | _among(batch, "absent", YES | ABSENT)
    absent |= _among(batch, "count", ABSENT)
    # Under so loose a name, a 0 or a "no" could be about anything.
    if "status" not in batch.roles or is_among(batch.roles.name("status"), "status"):
        return absent
    absent |= _among(batch, "status", NO | {"a"})
    unknown = ~absent & ~_among(batch, "status", YES | PRESENT | {""})
    tally.add("status", unknown, batch, batch["status"])
    return absent


def obscured(batch: Batch) -> np.ndarray:
    """Marks the rows whose place the portal has blurred."""
    is_obscured = _among(batch, "obscured", YES)
    for role in ("geoprivacy", "taxon_geoprivacy"):
        is_obscured |= _among(batch, role, _HIDDEN)
    for role in ("withheld", "generalised"):
        if role in batch.roles:
            is_obscured |= each_array(lambda text: bool(_BLURRED.search(text[:1000])), batch[role])
    return is_obscured


def fossil(batch: Batch) -> np.ndarray:
    """Marks fossils."""
    return _among(batch, "basis", frozenset(("fossilspecimen", "fossil")))


def captive(batch: Batch) -> np.ndarray:
    """Marks captive animals and cultivated plants."""
    # eBird files feral pigeons and other naturalised stock as "domestic" too.
    domestic = _among(batch, "category", frozenset(["domestic"])) & ("checklist" in batch.roles)
    if domestic.any():
        domestic &= ~_among(batch, "exotic", frozenset("np"))
        domestic &= ~each_array(lambda name: name.startswith("Columba livia"), batch["species"])
    return (
        domestic
        | _among(batch, "exotic", frozenset("x"))
        | _among(batch, "basis", frozenset(["livingspecimen"]))
        | _among(batch, "captive", YES | _KEPT_BY_PEOPLE)
        | _among(batch, "establishment", _KEPT_BY_PEOPLE)
        | _among(batch, "degree", _KEPT_BY_PEOPLE)
    )


def above_species(batch: Batch) -> np.ndarray:
    """Marks the rows whose rank is above species, and hybrids."""
    mixed = _among(batch, "category", frozenset(("spuh", "slash", "hybrid")))
    return mixed | _among(batch, "rank", _HIGHER_RANKS)


def _among(batch: Batch, role: str, words: frozenset[str]) -> np.ndarray:
    if role not in batch.roles:
        return np.zeros(len(batch), dtype=bool)
    return each_array(lambda cell: keyword(cell) in words, batch[role])
