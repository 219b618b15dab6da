"""What a verdict changes in the name, the legend and the description of a map."""

from __future__ import annotations

from dataclasses import dataclass

from ...core.findings import HEADLINES, Verdict
from ...core.report import palette
from ..compat import tr

_DENSITIES = ("density", "uncorrected")
_CLAIMS = ("corrected for effort and ",)


@dataclass(frozen=True)
class LowerBounds(palette.Scale):
    """Classes of a map that the truth may lie anywhere above."""

    def labels(self) -> list[str]:
        """Each class is named by its lower end alone."""
        ends = [palette.figure(value) for value in (0, *self.breaks)]
        return [tr("at least {} {}").format(end, self.unit).strip() for end in ends]


def is_lower_bound(part: str, verdict: Verdict) -> bool:
    """Whether a map misses the animals that its surveys missed."""
    return part in _DENSITIES and "imperfect_detection" in verdict.codes


def is_corrected(verdict: Verdict) -> bool:
    """Whether a map may be called corrected for effort."""
    return "uncorrected" not in verdict.codes


def at_least(title: str) -> str:
    """The title of a map that is a lower bound."""
    return tr("{} (at least)").format(title)


def without_false_claims(meaning: str, verdict: Verdict) -> str:
    """An output's help, as it holds for one run."""
    for claim in () if is_corrected(verdict) else _CLAIMS:
        meaning = meaning.replace(claim, "")
    return meaning


def verdict_paragraphs(verdict: Verdict) -> list[str]:
    """A whole verdict as plain text."""
    opening = tr("Verdict: {}. {}").format(tr(HEADLINES[verdict.level]), verdict.summary).strip()
    findings = [tr("Warning ({}): {}").format(one.code, one.text) for one in verdict.findings]
    return [opening, *findings, *verdict.limits]
