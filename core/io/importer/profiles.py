"""The portals' columns and words, as `resources/importer/portals.ini` lists them."""

from __future__ import annotations

import configparser
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import lru_cache
from pathlib import Path

from ...data import vocabulary
from ...data.vocabulary import keyword, plain
from .reasons import Reason

PROFILES = Path(__file__).resolve().parents[3] / "resources" / "importer" / "portals.ini"
_REASONS = {
    "absent": Reason.ABSENCE,
    "obscured": Reason.OBSCURED,
    "captive": Reason.CAPTIVE,
    "not species": Reason.NOT_SPECIES,
    "rejected": Reason.REJECTED,
    "doubtful": Reason.DOUBTFUL,
    "casual": Reason.CASUAL,
    "flagged": Reason.FLAGGED,
}
_FACTS = ("taken from", "known by", "harmless", "date order", "record kind", "whole lists")
_ANY = "<any>"
_NOTHING = vocabulary.NO | {"", "0m", "0km", "none", "geen", "ingen", "keine", "aucun", "open"}
_WORD_LISTS = {
    "<yes>": vocabulary.YES,
    "<no>": vocabulary.NO,
    "<absent>": vocabulary.ABSENT,
    "<rejected>": vocabulary.REJECTED,
    "<doubtful>": vocabulary.DOUBTFUL,
    "<escaped>": vocabulary.ESCAPED,
}


@dataclass(frozen=True)
class Rule:
    """A row has `reason` against it if one of `columns` holds one of these words or patterns."""

    reason: Reason
    columns: tuple[str, ...]
    words: frozenset[str]
    patterns: tuple[str, ...] = ()
    any_amount: bool = False  # every cell but an empty one, 0 and "no"

    @classmethod
    def of(cls, reason: Reason, columns: Iterable[str], words: Iterable[str]) -> Rule:
        """From names and words as a person writes them."""
        whole: set[str] = set()
        patterns = []
        words = list(words)
        for word in (word for word in words if word != _ANY):
            if "*" in word:
                patterns.append("*".join(map(plain, word.split("*"))))
            else:
                whole.update(_WORD_LISTS.get(word, [keyword(word)]))
        keys = tuple(map(keyword, columns))
        return cls(reason, keys, frozenset(whole), tuple(patterns), _ANY in words)

    def marks(self, cell: str) -> bool:
        if keyword(cell) in self.words or (self.any_amount and states_something(cell)):
            return True
        text = plain(cell[:2000]) if self.patterns else ""
        return bool(text) and any(fnmatchcase(text, pattern) for pattern in self.patterns)


@dataclass(frozen=True)
class Profile:
    """One portal, or all that a header fits. Columns are named as `keyword` leaves them."""

    name: str  # "" for a table of no known portal
    known_by: tuple[frozenset[str], ...]
    roles: Mapping[str, tuple[str, ...]]
    rules: tuple[Rule, ...]
    harmless: frozenset[str]  # columns whose words say nothing of the record
    date_order: str
    record_kind: str
    whole_lists: bool  # each list in a file comes with all its species

    def columns(self, names: Sequence[str], role: str) -> list[int]:
        """The positions of the names that it gives a role, the most trusted first."""
        listed = self.roles.get(role)
        if not listed:
            return []
        keys = list(map(_key, names))
        return [position for name in listed for position, key in enumerate(keys) if key == name]


def states_something(cell: str) -> bool:
    """Whether a cell is other than empty, 0 or a word for "no" or "none"."""
    return keyword(cell) not in _NOTHING


@lru_cache(maxsize=1)
def profiles() -> tuple[Profile, ...]:
    """Every section of the file."""
    parser = configparser.ConfigParser(delimiters=("=",), interpolation=None)
    parser.read_string(PROFILES.read_text(encoding="utf-8"))
    return tuple(_profile(name, parser[name]) for name in parser.sections())


@lru_cache(maxsize=64)
def profile_of(header: tuple[str, ...]) -> Profile:
    """The profiles that a header fits, as one. That with nothing to be known by fits any."""
    keys = set(map(_key, header))
    portals = [one for one in profiles() if any(marks <= keys for marks in one.known_by)]
    fitting = [*portals, *(one for one in profiles() if not one.known_by)]
    roles: dict[str, tuple[str, ...]] = {}
    for one in fitting:
        for role, names in one.roles.items():
            roles[role] = tuple(dict.fromkeys([*roles.get(role, ()), *names]))
    return Profile(
        " or ".join(one.name for one in portals),
        (),
        roles,
        tuple(rule for one in fitting for rule in one.rules),
        frozenset(name for one in fitting for name in one.harmless),
        next((one.date_order for one in fitting if one.date_order), ""),
        next((one.record_kind for one in fitting if one.record_kind), ""),
        any(one.whole_lists for one in fitting),
    )


@lru_cache(maxsize=4096)
def _key(name: str) -> str:
    return keyword(name.removeprefix("dwc:"))


def rule_columns(rules: Iterable[Rule], header: Sequence[str]) -> tuple[tuple[Rule, int], ...]:
    """Each rule with the position of each of its columns that the header has."""
    keys = list(map(_key, header))
    return tuple((rule, i) for rule in rules for i, key in enumerate(keys) if key in rule.columns)


def _profile(name: str, section: Mapping[str, str]) -> Profile:
    marks = (item.split(" + ") for item in _items(section.get("known by", "")))
    rules = [
        _rule(name, reason, line)
        for key, reason in _REASONS.items()
        for line in section.get(key, "").strip().splitlines()
    ]
    roles = {
        role: tuple(map(keyword, _items(names)))
        for role, names in section.items()
        if role not in _REASONS and role not in _FACTS
    }
    return Profile(
        name,
        tuple(frozenset(map(keyword, columns)) for columns in marks),
        roles,
        tuple(rules),
        frozenset(map(keyword, _items(section.get("harmless", "")))),
        section.get("date order", ""),
        section.get("record kind", ""),
        section.get("whole lists") == "yes",
    )


def _rule(portal: str, reason: Reason, line: str) -> Rule:
    columns, arrow, words = line.partition("->")
    if not arrow:
        raise ValueError(f"A rule of [{portal}] in {PROFILES.name} has no '->': {line}")
    return Rule.of(reason, _items(columns), _items(words))


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.replace("\n", "|").split("|") if item.strip()]
