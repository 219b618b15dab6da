"""Species' names: one spelling for each, and whether a name is a species at all."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from ...errors import LimitError
from ...progress import Progress
from .batches import Batch, each

MAX_NAMES = 500_000
_LONGEST = 250
_INVISIBLE = re.compile(
    "\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\xad\u200b\u200e\u200f\u2060\ufeff]"
)
_DOUBT = re.compile(
    r"""[ _(](?:spp?|spec|indet|cf|cfr|aff|agg|complex|hybrid|sp\d+)(?:[. _)]|$)
    | ^(?:cf|aff)[. ] | ^(?:spp?|indet)\.?$ | ^(?:unknown|unidentified|undetermined)\b
    | ^(?:total|totals|sum|none|other)$ | \?$ | ^\? | [ ]\?
    | [^\W\d]{2}[ ]?/[ ]?[^\W\d] | \w[ ]\S+[ ][x×][ ]\w""",
    re.VERBOSE | re.IGNORECASE,
)
_HIGHER_TAXON = re.compile(r"[a-z]+(?:idae|aceae|inae|oidea|oideae|ptera|formes)", re.IGNORECASE)
_BINOMIAL = re.compile(
    r"(?P<genus>(?:× ?)?[^\W\d_]+)(?: \([^\W\d_]+\))? (?P<cross>[x×] |×)?"
    r"(?P<epithet>[^\W\d_][^\W\d_]*(?:-[^\W\d_]+)*)(?P<rest> .*)?"
)
_AUTHOR_OR_RANK = re.compile(r" (?:.*\b(?:1[789]|20)\d\d\)?$|(?:subsp|ssp|var|f)\. |\(?[A-Z]\w*\.)")
_GENUS_AND_AUTHOR = re.compile(r"[A-Z][a-z]+ \(?[A-Z].*(?:\.|, ?(?:1[789]|20)\d\d)\)?")
_PARTICLES = frozenset(("de", "van", "von", "der", "du", "ex", "et", "sect", "subg", "subgen"))


@dataclass(frozen=True)
class Name:
    text: str
    is_species: bool


def name_cells(batch: Batch) -> list[str]:
    """The names as written. Some sheets have the genus in one column and the epithet in another."""
    names = batch["species"]
    if "genus" in batch.roles and any(" " not in name for name in set(names) if name):
        names = each(_with_genus, list(zip(batch["genus"], names)))
    return names


def _with_genus(pair: tuple[str, str]) -> str:
    genus, name = pair
    is_epithet = name.islower() and len(name.split()) == 1
    return f"{genus} {name}" if genus and is_epithet else name


def count_names(counts: Counter[str], batch: Batch) -> None:
    counts.update(name[:_LONGEST] for name in name_cells(batch))
    if len(counts) > MAX_NAMES:
        raise LimitError(
            f"There are more than {MAX_NAMES:,} different names in "
            f"'{batch.roles.name('species')}'. Check that column, or export fewer taxa at a time."
        )


class SpeciesNames:
    """Every spelling in a file, with the name that it stands for.

    In a column of scientific names, a name is cut to genus and epithet. Any other column may
    hold common names or codes, so only what is plainly an author or a subspecies is cut.
    """

    def __init__(self, counts: Mapping[str, int], scientific: bool, progress: Progress) -> None:
        tidied = {written: _tidy(written) for written in counts}
        genera = {text.split()[0].casefold() for text in tidied.values() if _is_latin(text)}
        names = {written: _read(text, scientific, genera) for written, text in tidied.items()}
        spellings: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for written, name in names.items():
            spellings[_key(name.text)][name.text] += counts[written]
        best = {key: _best(variants) for key, variants in spellings.items()}
        self._names = {w: Name(best[_key(n.text)], n.is_species) for w, n in names.items()}
        self._report(progress)

    def __call__(self, written: str) -> Name:
        return self._names.get(written[:_LONGEST]) or Name(_tidy(written), False)

    def _report(self, progress: Progress) -> None:
        species = {written: name.text for written, name in self._names.items() if name.is_species}
        changed = sorted(written for written, text in species.items() if text != written)
        if changed:
            shown = "; ".join(f"'{name}' as '{species[name]}'" for name in changed[:5])
            progress.note(f"Spellings read as another name: {len(changed):,}, such as {shown}.")
        distinct = set(species.values())
        words = sorted(name for name in distinct if name.isalpha())
        if words and sum(map(_is_latin, distinct)) > len(distinct) / 2:
            progress.warn(
                f"These names are kept as species, but may be genera: {', '.join(words[:10])}.",
                code="possible_genera",
            )


def _tidy(written: str) -> str:
    text = unicodedata.normalize("NFKC", _INVISIBLE.sub("", written[:_LONGEST]))
    return " ".join(text.split())


def _key(text: str) -> str:
    return text.casefold().replace(" ", "").replace("_", "")


def _is_latin(text: str) -> bool:
    match = _BINOMIAL.fullmatch(text.lower())
    return bool(match and re.search("(?:[aeio]|[aeiounp]s|um|o[rn]|[ei]x)$", match["epithet"]))


def _read(text: str, scientific: bool, genera: set[str]) -> Name:
    if not text or _DOUBT.search(text) or _HIGHER_TAXON.fullmatch(text):
        return Name(text, False)
    spaced = text.replace("_", " ") if scientific else text
    binomial = _BINOMIAL.fullmatch(spaced)
    if binomial and (binomial["epithet"].islower() or spaced.isupper() or not binomial["rest"]):
        cut = scientific or (
            binomial["epithet"].islower() and _AUTHOR_OR_RANK.match(binomial["rest"] or "")
        )
        if not cut:
            return Name(text, True)
        if binomial["epithet"] in _PARTICLES:
            return Name(text, False)
        cross = "× " if binomial["cross"] else ""
        return Name(f"{binomial['genus'].title()} {cross}{binomial['epithet'].lower()}", True)
    if text.isalpha() and text.isascii():
        return Name(text, not scientific and text.casefold() not in genera)
    subgenus = scientific and re.fullmatch(r"[A-Za-z]+ \(?[A-Z].*", text) and not binomial
    return Name(text, not (subgenus or _GENUS_AND_AUTHOR.fullmatch(text)))


def _best(spellings: Counter[str]) -> str:
    """Prefer proper case and spacing, then the commonest. The order of the rows plays no part."""

    def merit(text: str) -> tuple[bool, bool, bool, int, str]:
        mixed_case = not text.isupper() and not text.islower()
        binomial = _is_latin(text) and text == text.capitalize()
        return binomial, mixed_case, " " in text, spellings[text], text

    return max(spellings, key=merit)
