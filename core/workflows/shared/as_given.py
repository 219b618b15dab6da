"""A second try for a fit that the audit's corrections have left with too little to go on.

Scripts rely on a call that ran to run still. So it runs on the records as given, in red.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any

from ...audit.absences import AN_ABSENCE
from ...audit.audit import REPEATS
from ...audit.ground import LEFT_BLANK
from ...data.result import Result
from ...errors import DesignError, FitError, InputError
from ...findings import BAD
from ...progress import Progress

Workflow = Callable[[Any, Any, Progress], Result]

# For each correction's code, what the second try takes in, and what to do about it.
_UNDONE = {
    "absences": (
        "rows that say 'not found' count as sightings",
        "If those rows are sightings, empty or rename the field that marks them. Otherwise "
        "filter them out, and add records.",
    ),
    "stacked": (
        "every repeat of a spot or an animal counts in full",
        "Add records from other places, or use larger cells.",
    ),
    "coverage": (
        "ground without records is mapped too",
        "Give a `study_area` that ends where the records do, and covariates that vary within it.",
    ),
}


def or_as_given(workflow: Workflow) -> Workflow:
    """Wrap a workflow whose inputs have the flag `as_given`, which turns the audit off."""

    @wraps(workflow)
    def run(inputs: Any, settings: Any, progress: Progress) -> Result:
        said: list[list[Any]] = [
            progress.notes,
            progress.findings,
            progress.left_out,
            progress.checks,
        ]
        lengths = list(map(len, said))
        try:
            return workflow(inputs, settings, progress)
        except (DesignError, FitError, InputError):
            codes = _corrections(progress)
            # Chunks, which have no fields, can be read only once.
            if not codes or not hasattr(inputs.records, "fields"):
                raise
        for messages, length in zip(said, lengths):
            del messages[length:]
        progress.note(
            "No fit was possible after the audit, so it starts again without it. Nothing that the "
            "audit took out stays out."
        )
        for code in codes:
            undone, remedy = _UNDONE[code]
            cause = f"Too little was left to fit once the records were put right, so {undone}."
            progress.warn(cause, remedy=remedy, code=code, level=BAD)
        return workflow(replace(inputs, as_given=True), settings, progress)

    return run


def _corrections(progress: Progress) -> list[str]:
    reasons = [left.reason for left in progress.left_out]
    was_made = {
        "absences": any(reason.startswith(AN_ABSENCE) for reason in reasons),
        "stacked": REPEATS in reasons,
        "coverage": any(LEFT_BLANK in finding.text for finding in progress.findings),
    }
    return [code for code, is_so in was_made.items() if is_so]
