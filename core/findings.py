"""The verdict on a result, as data: reasons to trust it less, and the worst of their levels."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

GOOD, CAUTION, BAD = LEVELS = ("good", "caution", "bad")
HEADLINES = {GOOD: "Looks sound", CAUTION: "Use with care", BAD: "Do not rely on this"}


@dataclass(frozen=True)
class Finding:
    """One reason to trust a result less.

    Attributes
    ----------
    code : str
        The kind of problem, such as "extrapolation". Scripts may rely on it.
    level : {"caution", "bad"}
        How serious it is.
    text : str
        The cause and the remedy, in plain words.
    species : tuple of str
        Those that it concerns. It is empty if it concerns the whole result.
    """

    code: str
    level: str
    text: str
    species: tuple[str, ...] = ()


@dataclass(frozen=True)
class Verdict:
    """How far a result can be trusted.

    Attributes
    ----------
    summary : str
        What was found, in a few sentences.
    findings : tuple of Finding
        The reasons to trust it less.
    """

    summary: str = ""
    findings: tuple[Finding, ...] = ()

    def __str__(self) -> str:
        lines = [f"- {finding.code}: {finding.text}" for finding in self.findings]
        return "\n".join([f"{HEADLINES[self.level]}. {self.summary}".strip(), *lines])

    @property
    def level(self) -> str:
        """The worst of the findings' levels: "good" with none, or else "caution" or "bad"."""
        return max((finding.level for finding in self.findings), key=LEVELS.index, default=GOOD)

    @property
    def codes(self) -> tuple[str, ...]:
        """The findings' codes, each once."""
        return tuple(dict.fromkeys(finding.code for finding in self.findings))


def worded(verdict: Verdict, wording: Callable[[str], str]) -> Verdict:
    """A verdict in the words of one front end."""
    findings = tuple(replace(finding, text=wording(finding.text)) for finding in verdict.findings)
    return Verdict(wording(verdict.summary), findings)
