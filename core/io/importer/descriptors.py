"""What the fits need to know of a record besides its place: its group, source, kind and animal."""

from __future__ import annotations

from ...data.vocabulary import keyword
from .batches import Batch, each

# Darwin Core's words for basisOfRecord, with what else the portals write for them.
_KINDS = {
    "HumanObservation": "humanobservationunspecified humanobservationseen humanobservationheard",
    "MachineObservation": "",
    "PreservedSpecimen": "specimen",
    "FossilSpecimen": "fossil",
    "LivingSpecimen": "",
    "MaterialSample": "",
    "MaterialCitation": "literature",
    "MaterialEntity": "",
    "Occurrence": "",
    "Observation": "",
}
_KIND_OF = {
    word: kind for kind, others in _KINDS.items() for word in (kind.lower(), *others.split())
}


def describe(batch: Batch) -> dict[str, list[str]]:
    """These fields for every row, with "" where the file does not say."""
    groups = {rank: each(_taxon, batch[rank]) for rank in ("kingdom", "class", "order")}
    return {
        **groups,
        "dataset": datasets(batch),
        "record_kind": record_kinds(batch),
        "individual": batch["individual"],
    }


def datasets(batch: Batch) -> list[str]:
    """A key comes first, since it is the same throughout a dataset, which a name need not be."""
    return [key or name for key, name in zip(batch["dataset"], batch["source"])]


def record_kinds(batch: Batch) -> list[str]:
    """What the row says or, failing that, what all of the portal's records are."""
    return each(lambda cell: _record_kind(cell) or batch.roles.profile.record_kind, batch["basis"])


def _taxon(cell: str) -> str:
    """A column named "order" or "class" may hold numbers, which are no taxa."""
    return cell.capitalize() if cell[:2].isalpha() and not any(map(str.isdigit, cell)) else ""


def _record_kind(cell: str) -> str:
    """Darwin Core's word. Any other text stays as it is."""
    word = keyword(cell)
    # FinBIF refines the kinds, as in MACHINE_OBSERVATION_VIDEO.
    refined = (kind for kind in _KINDS if word.startswith(kind.lower()))
    return _KIND_OF.get(word) or next(refined, cell)
