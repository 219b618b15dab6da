"""The texts that a raster's file has for its values, and whether they make it a map of classes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from ..arrays import Array
from ..backend.protocol import AttributeTable, RasterFile, TableColumn

_TEXT = 2  # GDAL's GFT_String
_NAME, _LOWER_BOUND, _UPPER_BOUND, _CODE = 2, 3, 4, 5  # GFU_Name, GFU_Min, GFU_Max, GFU_MinMax
# A quantity takes more values than this. A map of classes may too.
_FEW_VALUES = 20
_PATCH = 64


def class_names(dataset: RasterFile, band: int) -> tuple[dict[str, str], str]:
    """The texts by code, and why the band is a quantity in spite of them, or ""."""
    labels = dataset.labels(band)
    is_flagged = bool(labels)
    if not labels:
        table = dataset.attribute_table(band)
        labels, is_flagged = _table_names(table)
        is_athematic = dataset.metadata(band).get("LAYER_TYPE") == "athematic" and not is_flagged
        if labels and (table.is_athematic or is_athematic):
            return labels, "its file marks it as continuous"
    return labels, _objection(labels, is_flagged, _patches(dataset, band)) if labels else ""


def distinct(labels: Mapping[str, str]) -> dict[str, str]:
    """Terms are named, and classes matched in prediction, by these: no two may be alike."""
    uses = Counter(label.casefold() for label in labels.values())
    return {
        code: label if uses[label.casefold()] == 1 else f"{label} ({code})"
        for code, label in labels.items()
        if label
    }


def _table_names(table: AttributeTable) -> tuple[dict[str, str], bool]:
    """The texts by code, and whether GDAL flags their column as the names of classes."""
    texts = [column for column in table.columns if column.kind == _TEXT]
    codes = [column for column in table.columns if _holds_codes(column)]
    if not (texts and codes):
        return {}, False
    names = next((column for column in texts if column.usage == _NAME), texts[0])
    pairs = zip(codes[0].cells, names.cells)
    labels = {f"{float(code):.0f}": text for code, text in pairs if code and text.strip()}
    return labels, names.usage == _NAME


def _holds_codes(column: TableColumn) -> bool:
    if column.usage in (_LOWER_BOUND, _UPPER_BOUND):
        return False
    is_named_so = column.usage == _CODE or column.name.lower() == "value"
    return is_named_so and all(re.fullmatch(r"[-+\d.eE]*", cell) for cell in column.cells)


def _patches(dataset: RasterFile, band: int) -> Array:
    """Rows of neighbouring pixels, from all over the raster."""
    height, width = dataset.shape
    size = min(width, _PATCH), min(height, _PATCH)
    columns = np.unique(np.linspace(0, width - size[0], 5).astype(int)).tolist()
    rows = np.unique(np.linspace(0, height - size[1], 5).astype(int)).tolist()
    return np.vstack([dataset.read(band, (c, r, *size), True) for r in rows for c in columns])


def _objection(labels: Mapping[str, str], is_flagged: bool, patches: Array) -> str:
    values = np.unique(patches[np.isfinite(patches)])
    if (values % 1 > 0).any():
        return "it holds fractions"
    kinds = {re.sub(r"\d[\d.,]*", "", text).strip() for text in labels.values()}
    if not is_flagged and len(labels) > 2 and len(set(labels.values())) == 1:
        return "its file has the same text for every value"
    if max(len(values), len(labels)) <= _FEW_VALUES:
        return ""
    if is_flagged and len(kinds) >= len(labels) / 2 > _FEW_VALUES / 2:
        return ""
    if _lies_in_patches(patches, values):
        return ""
    if sum(f"{value:.0f}" in labels for value in values) < len(values) / 2:
        return "its file has no name for most of its values"
    if len(kinds) < len(labels) / 2:
        return f"the texts in its file do not tell its {len(labels):,} values apart"
    return ""


def _lies_in_patches(patches: Array, values: Array) -> bool:
    """Codes stay the same and then leap, where a quantity moves by small steps."""
    ranks = np.where(np.isfinite(patches), np.searchsorted(values, patches), np.nan)
    if len(values) < 2:
        return False
    # The commonest value may be the zero of a share, which lies in patches too.
    ranks[ranks == np.bincount(ranks[np.isfinite(ranks)].astype(int)).argmax()] = np.nan
    steps = np.abs(np.diff(ranks))
    steps = steps[np.isfinite(steps)]
    leaps = steps[steps > 0]
    return bool(0 < len(leaps) < len(steps) / 2 and np.median(leaps) > len(values) / 6)
