"""The net under the profiles: columns that were not used, and look as if they should be."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import compress
from operator import itemgetter

import numpy as np

from ...data.vocabulary import (
    ABSENT,
    DOUBTFUL,
    ESCAPED,
    NO,
    PRESENT,
    REJECTED,
    YES,
    keyword,
    plain,
    words,
)
from ...progress import Progress
from ...wording import quoted
from .amounts import read_metres, read_number
from .batches import BLANKS, Batch
from .column_roles import ColumnRoles, how_to_name
from .latin import looks_latin, name_in_header
from .profiles import Rule, states_something

# A column with more different values is no list of keywords, and is not looked at again.
_MOST_VALUES = 50
_LONGEST_PHRASE = 6  # words
_MEANINGS = {
    "was not found": ABSENT
    | words(
        """negative negativ négatif negativo negativa negatief negativní negatywny negatiivinen
        neg extirpated extinct background"""
    ),
    "was rejected": REJECTED,
    "is in doubt": DOUBTFUL,
    "was not wild": ESCAPED | words("zoo aviary"),
    "has a blurred place": words("obscured blurred fuzzed flouté floutée vervaagd diffuserad"),
}
# As part of a phrase, these describe land as often as a plant: "managed forest".
_ONLY_ALONE = words(
    """managed planted cultivated cultivado cultivada planté plantée cultivée plantado plantada
    coltivata planterad plantet neg extinct background zoo aviary"""
)
# In capitals, CF is a country, and a bird that carries food.
_QUALIFIERS = ("cf", "cf.", "cfr.", "aff.")
# Answers too short to be known alone.
_PAIRS = [
    set(pair.split("/"))
    for pair in ("p/a", "+", "1/-1", "0/-1", "o/n", "s/n", "k/e", "v/f", "w/f", "a/n", "ano/ne")
]
_BLURRING = re.compile("obscur|blurr|fuzz|flout|vervaa?g|^diffusion$|coarsen|karkeist")
_WIDE_PLACES = words(
    """municipality county province region country commune département gemeinde kreis gemeente
    municipio provincia kommune kommun"""
)
_PRECISION = re.compile(
    "precis|presis|accura|uncert|incert|resolu|radius|error|noggrann|noyaktig|nojagtig|tarkkuus"
    "|genauig|unscharfe|nauwkeurig|onzekerheid|dokladnosc|presnost|gridsize|cellsize|squaresize"
)
_NOT_OF_PLACE = re.compile("elev|alt|depth|height|date|time|count|ident|taxon|dist|length|width")
_COUNT = re.compile(
    "count(?!r|y)|abund|^num|^no[^rt]|^n[^aeiouy]|total|indiv|catch|caught|anzahl|antal|nombre|nb"
    "|dens|cpue|biomass|abond|quantit|cantidad|effectif|aantal|haufigkeit|menge|liczba|pocet|maara"
    "|^(percent|pct)?cover$|^deckung|^recouvrement$|^bedekking$"
)
# Whole numbers with zeros among them that count no animals.
_NOT_A_COUNT = re.compile(
    "id$|^id|index|^row|hour|minut|second|time|wind|cloud|rain|snow|temp|elev|alt|depth|slope"
    "|aspect|dist|cover|code|class|type|age$|percent|pct|prec|^bio|forest|urban|height|area"
)
_REMARKS = re.compile("remark|comment|^notes?$|bemerk|opmerk|kommentar|remarque|merknad|notater")
_PLAINLY_AGAINST = (ABSENT | ESCAPED) - {"managed"}
_OF_PRESENCE = re.compile("presen|detect|found|seen|observed|occur|occup")
_ROUND_METRES = {factor * 10.0**power for factor in (1, 2, 2.5, 5) for power in range(6)}


class UnusedColumns:
    """Gathers the values that such columns hold in the rows against which nothing else is known."""

    def __init__(self, roles: ColumnRoles) -> None:
        self._roles = roles
        # Under names as loose as these, a column may say more than its role hears.
        loose = ("category", *["status"] * (not roles.is_presence_column))
        used = {position for role, position in roles.positions.items() if role not in loose}
        self._values: dict[int, set[str]] = {
            position: set()
            for position, name in enumerate(roles.header)
            if position not in used and keyword(name) not in roles.profile.harmless
        }
        self._watched = list(self._values)
        self._remarks = [i for i in self._values if _REMARKS.search(plain(roles.header[i]))]

    def add(self, batch: Batch, is_sound: np.ndarray) -> None:
        self._add_remarks(batch, is_sound)
        rows = list(compress(batch.rows, is_sound.tolist()))
        if not rows or not self._watched:
            return
        # Most rows say the same in all these columns, so whole rows are compared first.
        pick = itemgetter(*self._watched, self._watched[0])
        try:
            distinct = set(map(pick, rows))
        except IndexError:
            padding = [""] * len(self._roles.header)
            distinct = {pick(row + padding) for row in rows}
        for position, cells in zip(self._watched, zip(*distinct)):
            self._values[position].update(cells)
        self._watched = [i for i in self._watched if len(self._values[i]) <= _MOST_VALUES]

    def _add_remarks(self, batch: Batch, is_sound: np.ndarray) -> None:
        """Free text has too many values to keep, but a remark that is one keyword is kept."""
        for position in set(self._remarks).difference(self._watched):
            cells = set(compress(batch.column(position), is_sound.tolist()))
            short = (cell for cell in cells if len(cell) < 30)
            self._values[position].update(c for c in short if keyword(c) in _PLAINLY_AGAINST)

    def report(self, progress: Progress) -> None:
        """Warn of each. A portal's columns of yes and no are harmless, but for a telling name."""
        ruled = {i for rule, i in self._roles.rules if _reads_answers(rule)}
        switches = {}
        for position, cells in self._values.items():
            name = self._roles.header[position]
            values = {"" if cell.strip() in BLANKS else cell.strip() for cell in cells}
            if not name or _warn_of_words(name, values, progress):
                continue
            if position not in ruled and _BLURRING.search(plain(name)):
                _warn_of_blurring(name, filter(states_something, values), progress)
                continue
            if _PRECISION.search(plain(name)):
                _warn_of_blurring(name, [v for v in values if plain(v) in _WIDE_PLACES], progress)
            if not (_is_switch(values) or _denies_all(name, values)):
                self._warn_of_numbers(name, values - {""}, progress)
            elif position not in ruled and (not self._roles.profile.name or _is_telling(name)):
                switches[name] = values
        if switches:
            _warn_of_switches(switches, progress)

    def _warn_of_numbers(self, name: str, values: set[str], progress: Progress) -> None:
        roles = self._roles
        is_counted = "count" in roles or roles.is_presence_column or roles.profile.name
        shown = quoted(sorted(values), 3)
        if "uncertainty" not in roles and _is_precision(name, values):
            if _repeats_squares(roles, values):
                return
            progress.warn(
                f"The column '{name}' is not used, and looks like the precision of the places "
                f"({shown}).",
                remedy=f"If it is, and is in metres or states its unit: "
                f"{how_to_name(['uncertainty'])}.",
                code="unused_column",
            )
        elif not is_counted and _is_count(name, values, "species" not in roles):
            progress.warn(
                f"The column '{name}' is not used, and looks like a count with zeros ({shown}). "
                "Every row is kept as a presence.",
                remedy=f"If 0 means that the species was not found: {how_to_name(['count'])}.",
                code="unused_column",
            )


def _warn_of_words(name: str, values: set[str], progress: Progress) -> bool:
    found = {value: _meaning(value) for value in sorted(values) if _meaning(value)}
    if found:
        meanings = " or ".join(dict.fromkeys(found.values()))
        progress.warn(
            f"The column '{name}' holds {quoted(list(found))}, which may say that a record "
            f"{meanings}. Those rows are kept as presences.",
            remedy=f"To drop them, set `drop_where` to '{_condition(name, list(found)[:8])}'.",
            code="unused_column",
        )
    return bool(found)


def _warn_of_blurring(name: str, values: Iterable[str], progress: Progress) -> None:
    """Of a column that says how far a place was moved, or that it is only a district's."""
    marks = sorted(values)
    if marks:
        progress.warn(
            f"The column '{name}' holds {quoted(marks)}, which may say that a record has a "
            "blurred place. Those rows are kept as they stand.",
            remedy=f"To drop them, set `drop_where` to '{_condition(name, marks[:8])}'.",
            code="unused_column",
        )


def _warn_of_switches(columns: dict[str, set[str]], progress: Progress) -> None:
    name, values = next(iter(columns.items()))
    subject = "The column {} is" if len(columns) == 1 else "The columns {} are"
    answers = [value for value in sorted(values) if value]
    progress.warn(
        f"{subject.format(quoted(list(columns), 20))} not used, with only the likes of "
        f"{quoted(answers)}. Every row is kept as a presence, whatever it has there.",
        remedy=f"If a column has 1 or yes for found and 0 or no for not found: "
        f"{how_to_name(['status'])}. If one of its values marks rows to leave out, name that in "
        f"`drop_where`, as in '{_condition(name, answers[:1])}'.",
        code="unused_column",
    )


def _condition(name: str, values: Sequence[str]) -> str:
    """As `drop_where` takes it. Punctuation plays no part there, and would split the setting."""
    column, *words = (re.sub(r"\s*[,;=|*]\s*", " ", text) for text in (name, *values))
    return f"{column}={'|'.join(words)}"


@lru_cache(maxsize=4096)
def _meaning(cell: str) -> str:
    """What a short phrase says against a record, if anything."""
    if cell in _QUALIFIERS:
        return "is in doubt"
    tokens = [plain(token) for token in re.findall(r"[^\W_]+", cell[:200])]
    if not tokens or len(tokens) > _LONGEST_PHRASE or cell.startswith("http"):
        return ""
    runs = {"".join(tokens[i : i + n]) for i in range(len(tokens)) for n in (1, 2, 3)}
    runs = runs - _ONLY_ALONE if len(tokens) > 1 else runs
    return next((meaning for meaning, known in _MEANINGS.items() if runs & known), "")


def _is_switch(values: set[str]) -> bool:
    """Whether it parts the rows by yes and no, 1 and 0, P and A, or a tick and nothing."""
    answers = set(map(keyword, values))
    unknown = {"", "unknown", "-9999", "-999"}
    known = answers - unknown
    is_answer = known <= YES | NO or known in _PAIRS
    # With a third answer, such as "maybe". Beside 0 and 1, a third number makes them counts.
    in_words = {word for word in known if word.isalpha()}
    has_both = bool(in_words & (YES | PRESENT) and in_words & NO) or {"p", "a"} <= known
    has_third = len(known) <= 3 and (has_both or not in_words.isdisjoint(("false", "nein")))
    return len(answers) > 1 and bool(known) and (is_answer or has_third)


def _reads_answers(rule: Rule) -> bool:
    return rule.any_amount or not rule.words.isdisjoint(YES | NO | {""})


def _is_telling(name: str) -> bool:
    """Portals flag a date or a datum as invalid too, so words of rejection do not count."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return _meaning(spaced) not in ("", "was rejected")


def _repeats_squares(roles: ColumnRoles, values: set[str]) -> bool:
    """Whether the places are grid references, and these are only the sizes that squares have."""
    sides = {"1", "10", "100", "1000", "2000", "10000"}
    return "grid" in roles and "longitude" not in roles and values <= sides


def _denies_all(name: str, values: set[str]) -> bool:
    """Whether every row says no to a name such as "moth_present", or yes to its opposite."""
    answers = set(map(keyword, values))
    if _meaning(name):
        return bool(answers) and answers <= YES
    return bool(answers) and answers <= NO and bool(_OF_PRESENCE.search(plain(name)))


def _is_precision(name: str, values: set[str]) -> bool:
    metres = [read_metres(value, ".", "m") for value in values]
    readable = [distance for distance in metres if distance >= 0]
    if 2 * len(readable) <= len(values) or _NOT_OF_PLACE.search(plain(name)):
        return False
    is_round = len(values) > 1 and _ROUND_METRES.issuperset(metres) and max(metres) >= 1000
    return is_round or bool(_PRECISION.search(plain(name)))


def _is_count(name: str, values: set[str], is_of_one_species: bool) -> bool:
    """In a file that names no species, its counts may stand under a common name or a code."""
    numbers = [read_number(value, ".") for value in values]
    is_named = _COUNT.search(plain(name)) or looks_latin(name_in_header(name))
    if is_of_one_species and not is_named and not _NOT_A_COUNT.search(plain(name)):
        return 0 in numbers and len(numbers) > 1 and all(n >= 0 and n % 1 == 0 for n in numbers)
    return bool(is_named) and 0 in numbers and all(number >= 0 for number in numbers)
