"""The report of the audit: where, when and by whom records were made, and which are doubtful."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array, strided
from ..audit.review import Review
from ..data.details import DATASET, MONTH, OBSERVER, YEAR
from ..data.records import Records
from ..progress import Progress
from .figures import draw_outline, draw_scale_bar, literal, panels
from .page import Report
from .palette import LINES

_MOST_DOTS = 20_000
_MOST_NAMES = 12
_LONGEST_NAME = 32
_GROUND = ("#ececec", "#fbe0b8")  # covered, and empty
_DOUBT_COLOURS = (*LINES[1:4], LINES[5], "#7a3db8", "#b01818", LINES[4], "#000000")


def records_summary(review: Review) -> str:
    """What the records are, for the verdict."""
    rows = review.rows
    species = np.count_nonzero(rows.counts())
    years = _known(rows, YEAR)
    span = f", from {years.min():.0f} to {years.max():.0f}" if len(years) else ""
    doubtful = "None is doubtful."
    if review.doubtful:
        doubtful = f"{review.doubtful:,} are doubtful, and the table of them says why."
    return (
        f"There are {len(rows):,} records of {species:,} species{span}, of which a fit would use "
        f"{review.is_used.sum():,}. {doubtful}"
    )


def records_report(review: Review, progress: Progress) -> Report:
    """A map of the doubts, then the records by year, month, observer, dataset and species."""
    report = Report("A check of the records")
    report.section("Where the records are")
    caption = "The records, with the doubtful ones in colour."
    if review.coverage is not None and review.coverage.is_empty.any():
        caption += " Pale orange ground lies beyond what they cover."
    report.figure(partial(_draw_map, review), caption, 5.5)
    doubts = [(reason, marks) for reason, marks in review.doubts.items() if marks.any()]
    if doubts:
        rows = ([why.capitalize(), m.sum(), (m & review.is_used).sum()] for why, m in doubts)
        report.table(["Doubt", "Records", "Of which a fit would use"], rows)
    _add_times(report, review.rows)
    _add_people(report, review.rows)
    _add_species(report, review)
    return report


def _known(records: Records, name: str) -> Array:
    values = records.details[name] if name in records.details else np.empty(0)
    return np.asarray(values[values != ""] if values.dtype == object else values[~np.isnan(values)])


def _lacking(records: Records, name: str) -> str:
    lacking = len(records) - len(_known(records, name))
    if lacking == len(records):
        return f"No field gives the {name}."
    return f"{lacking:,} records have no {name}." if lacking else ""


def _draw_map(review: Review, canvas: Any) -> None:
    axes = canvas.add_subplot()
    shown = review.km[review.is_used]
    if review.coverage is not None and review.study is not None:
        shown = review.coverage.points.km
        colours = np.array(_GROUND)[review.coverage.is_empty.astype(int)]
        # Squares that just meet, on a map about 350 points across.
        side = 350 * np.sqrt(review.study.total_area / len(shown)) / np.ptp(shown, axis=0).max()
        axes.scatter(*shown.T, c=colours, s=(1.5 * side) ** 2, marker="s", linewidths=0)
        draw_outline(axes, review.study.boundary)
    is_sound = review.reasons() == ""
    axes.plot(*strided(review.km[is_sound], _MOST_DOTS).T, ".", color=LINES[0], ms=2, label="Sound")
    for (reason, marks), colour in zip(review.doubts.items(), _DOUBT_COLOURS):
        if marks.any():
            km = strided(review.km[marks], _MOST_DOTS)
            axes.plot(*km.T, ".", color=colour, ms=3, label=reason.capitalize())
    # One record on another continent must not shrink the map to a dot.
    margin = max(np.ptp(shown, axis=0).max() / 12, 0.1)
    (west, south), (east, north) = shown.min(axis=0) - margin, shown.max(axis=0) + margin
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")
    axes.set_axis_off()
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, markerscale=3, fontsize=9)
    draw_scale_bar(axes)


def _add_times(report: Report, records: Records) -> None:
    report.section("When they were made")
    report.text(*filter(None, [_lacking(records, YEAR), _lacking(records, MONTH)]))
    times = {name: _known(records, name) for name in (YEAR, MONTH) if len(_known(records, name))}
    if times:
        caption = f"Records by {' and by '.join(times)}."
        report.figure(partial(_draw_times, times), caption, 2.8)


def _draw_times(times: dict[str, Array], canvas: Any) -> None:
    for axes, (name, values) in zip(panels(canvas, len(times)), times.items()):
        axes.bar(*np.unique(values, return_counts=True), color=LINES[0], width=0.85)
        axes.set_ylabel("Records", fontsize=9)
        if name == MONTH:
            axes.set_xticks(range(1, 13))
            axes.set_xticklabels("JFMAMJJASOND")
        else:
            axes.set_xlim(values.min() - 2, values.max() + 2)
            axes.xaxis.get_major_locator().set_params(integer=True)


def _add_people(report: Report, records: Records) -> None:
    report.section("Who made them")
    for name in (OBSERVER, DATASET):
        names, counts = np.unique(_known(records, name).astype(str), return_counts=True)
        if not len(names):
            report.text(_lacking(records, name))
            continue
        order = np.argsort(-counts, kind="stable")
        half = np.searchsorted(np.cumsum(counts[order]), counts.sum() / 2) + 1
        caption = (
            f"Records by {name}, from the field '{records.details.fields[name]}'. It names "
            f"{len(names):,}, and half of the records are from {half:,} of them. "
            f"{_lacking(records, name)}"
        )
        top = order[:_MOST_NAMES]
        draw = partial(_draw_busiest, names[top], counts[top])
        report.figure(draw, caption.strip(), 0.9 + 0.2 * len(top))


def _draw_busiest(names: Array, counts: Array, canvas: Any) -> None:
    (axes,) = panels(canvas, 1)
    short = [name if len(name) <= _LONGEST_NAME else name[:_LONGEST_NAME] + "…" for name in names]
    axes.barh(range(len(names)), counts, color=LINES[0])
    axes.set_yticks(range(len(names)))
    axes.set_yticklabels(map(literal, short))
    axes.invert_yaxis()
    axes.set_xlabel("Records", fontsize=9)


def _add_species(report: Report, review: Review) -> None:
    records = review.rows
    counts = records.counts()
    used = np.bincount(records.species[review.is_used], minlength=len(counts))
    doubtful = np.bincount(records.species[review.reasons() != ""], minlength=len(counts))
    order = np.argsort(-counts, kind="stable")
    report.section("The species")
    report.table(
        ["Species", "Records", "Doubtful", "A fit would use"],
        ([records.species_names[i], counts[i], doubtful[i], used[i]] for i in order if counts[i]),
    )
