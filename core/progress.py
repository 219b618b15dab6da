"""The only way core talks to its caller: progress, notes, warnings, and the chance to cancel."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from .errors import Cancelled
from .findings import CAUTION, Finding, Verdict


@dataclass(frozen=True)
class LeftOut:
    """So many records, cells or species were not used, and why."""

    what: str
    count: int
    reason: str

    def __str__(self) -> str:
        return f"Left out {self.count:,} {self.what}: {self.reason}."


def _ignore(_: object) -> None:
    return None


def _inherited(finding: Finding, origin: str) -> Finding:
    """A finding that has come down a chain of tools keeps the name of its first origin."""
    if finding.text.startswith("From the "):
        return finding
    return replace(finding, text=f"From {origin}: {finding.text}")


@dataclass
class Progress:
    """Passes messages on, and keeps them for the report. `Progress()` only keeps them."""

    on_fraction: Callable[[float], None] = _ignore
    on_note: Callable[[str], None] = _ignore
    on_warning: Callable[[str], None] = _ignore
    is_cancelled: Callable[[], bool] = bool
    notes: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    checks: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    _span: tuple[float, float] = (0.0, 1.0)

    @property
    def warnings(self) -> list[str]:
        """The text of each finding."""
        return [finding.text for finding in self.findings]

    def check(self) -> None:
        """Stop if the user has cancelled. Long loops call this at least once a second."""
        if self.is_cancelled():
            raise Cancelled

    def step(self, fraction: float) -> None:
        """Say how much of this part is done, from 0 to 1, and stop if cancelled."""
        self.check()
        self.on_fraction(self._overall(fraction))

    def part(self, start: float, end: float) -> Progress:
        """The progress of one stage, which fills `start` to `end` of this one's bar."""
        stage = copy.copy(self)
        stage._span = (self._overall(start), self._overall(end))
        return stage

    def quiet(self) -> Progress:
        """For inner fits (folds, trials): the same bar and cancel button, but no messages."""
        return Progress(self.on_fraction, is_cancelled=self.is_cancelled, _span=self._span)

    def note(self, text: str) -> None:
        """State a choice that was made for the user."""
        self.notes.append(text)
        self.on_note(text)

    def warn(
        self,
        cause: str,
        *,
        remedy: str,
        code: str,
        level: str = CAUTION,
        species: Iterable[str] = (),
    ) -> None:
        """Give a reason to trust the result less, and what to do. It becomes a finding."""
        text = f"{cause} {remedy}"
        self.add_findings([Finding(code, level, text, tuple(map(str, species)), remedy)])

    def warn_if(self, is_serious: bool, cause: str, *, remedy: str, code: str) -> None:
        """Warn of something if it is serious, and otherwise only note it."""
        if is_serious:
            self.warn(cause, remedy=remedy, code=code)
        else:
            self.note(f"{cause} {remedy}")

    def checked(self, *what: str) -> None:
        """Record what was looked for, such as "stacked records". The verdict lists it."""
        self.checks += [item for item in dict.fromkeys(what) if item not in self.checks]

    def assume(self, sentence: str) -> None:
        """State what the result rests on that the records cannot check."""
        if sentence not in self.assumptions:
            self.assumptions.append(sentence)

    def inherit(self, verdict: Verdict, origin: str) -> None:
        """Take on the verdict of an input. `origin` names it, as in "the model's fit"."""
        self.add_findings(_inherited(finding, origin) for finding in verdict.findings)
        self.checked(*verdict.checked)
        for sentence in verdict.assumptions:
            self.assume(sentence)

    def verdict(self, summary: str = "") -> Verdict:
        """The verdict on all that has been said so far."""
        return Verdict(summary, tuple(self.findings), tuple(self.checks), tuple(self.assumptions))

    def add_findings(self, findings: Iterable[Finding]) -> None:
        """Pass on findings, such as those of an inner fit. Each text is given once."""
        for finding in findings:
            if all(finding.own_text != earlier.own_text for earlier in self.findings):
                self.findings.append(finding)
                self.on_warning(finding.text)

    def leave_out(self, what: str, count: int, reason: str) -> None:
        """Count what is not used, as in `("records", 12, "outside the study area")`."""
        if count:
            self.left_out.append(LeftOut(what, int(count), reason))
            self.on_note(str(self.left_out[-1]))

    def _overall(self, fraction: float) -> float:
        start, end = self._span
        return start + (end - start) * min(max(fraction, 0.0), 1.0)
