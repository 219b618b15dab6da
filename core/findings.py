"""The verdict on a result, as data: reasons to trust it less, and the worst of their levels."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

GOOD, CAUTION, BAD = LEVELS = ("good", "caution", "bad")
HEADLINES = {GOOD: "No problem found", CAUTION: "Use with care", BAD: "Do not rely on this"}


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
        The cause and then the remedy, in plain words.
    species : tuple of str
        Those that it concerns. It is empty if it concerns the whole result.
    remedy : str
        The end of `text`: what to do about it.
    """

    code: str
    level: str
    text: str
    species: tuple[str, ...] = ()
    remedy: str = ""

    @property
    def cause(self) -> str:
        """The start of `text`: what is wrong."""
        return self.text.removesuffix(self.remedy).rstrip()

    @property
    def own_text(self) -> str:
        """`text` without the words that say which input it was inherited from."""
        return self.text.partition(": ")[2] if self.text.startswith("From the ") else self.text


@dataclass(frozen=True)
class Verdict:
    """How far a result can be trusted.

    Attributes
    ----------
    summary : str
        What was found, in a few sentences.
    findings : tuple of Finding
        The reasons to trust it less.
    checked : tuple of str
        What was looked for, each in a few words, whether or not it was found.
    assumptions : tuple of str
        What the result rests on that the records cannot check, each as a sentence.
    """

    summary: str = ""
    findings: tuple[Finding, ...] = ()
    checked: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()

    def __str__(self) -> str:
        lines = [f"- {finding.code}: {finding.text}" for finding in self.findings]
        opening = f"{HEADLINES[self.level]}. {self.summary}".strip()
        return "\n".join([opening, *lines, *self.limits])

    @property
    def level(self) -> str:
        """The worst of the findings' levels: "good" with none, or else "caution" or "bad"."""
        return worst(finding.level for finding in self.findings)

    @property
    def codes(self) -> tuple[str, ...]:
        """The findings' codes, each once."""
        return tuple(dict.fromkeys(finding.code for finding in self.findings))

    @property
    def limits(self) -> tuple[str, ...]:
        """Up to two paragraphs: what was checked, and what could not be."""
        paragraphs = []
        if self.checked:
            paragraphs.append(f"Checked: {'; '.join(self.checked)}.")
        if self.assumptions:
            paragraphs.append(f"What the records cannot check: {' '.join(self.assumptions)}")
        return tuple(paragraphs)


def worst(levels: Iterable[str]) -> str:
    """The most serious of some levels, or "good" if there are none."""
    return max(levels, key=LEVELS.index, default=GOOD)


def worded(verdict: Verdict, wording: Callable[[str], str]) -> Verdict:
    """A verdict in the words of one front end."""
    findings = tuple(
        replace(finding, text=wording(finding.text), remedy=wording(finding.remedy))
        for finding in verdict.findings
    )
    checked = tuple(map(wording, verdict.checked))
    assumptions = tuple(map(wording, verdict.assumptions))
    return Verdict(wording(verdict.summary), findings, checked, assumptions)
