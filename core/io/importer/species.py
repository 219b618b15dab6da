"""Species' names: one spelling for each, and whether a name is a species at all."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from ...errors import LimitError
from ...progress import Progress
from ...wording import quoted
from .batches import Batch, each
from .latin import AUTHORS, binomial_words, is_surely_latin, looks_latin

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
    r"(?P<genus>(?:× ?)?[^\W\d_]+)(?P<subgenus> \([^\W\d_]+\))? (?P<cross>[x×] |×)?"
    r"(?P<epithet>[^\W\d_][^\W\d_]*(?:-[^\W\d_]+)*)(?P<rest> .*)?"
)
_AUTHOR_OR_RANK = re.compile(r" (?:.*\b(?:1[789]|20)\d\d\)?$|(?:subsp|ssp|var|f)\. |\(?[A-Z]\w*\.)")
_GENUS_AND_AUTHOR = re.compile(r"[A-Z][a-z]+ \(?[A-Z].*(?:\.|[, ](?:1[789]|20)\d\d)\)?")
_SUBGENUS = re.compile(r"^(\S+) \([^\W\d_]+\) ")
_AFTER_AUTHOR = re.compile(r" (?:&|ex |et |in |and |\(?\d)")
_AFTER_COMMON_NAME = re.compile(r".+(?: [—–-] | \()(?P<name>[A-Z][a-z]+ [a-z]+)(?: [a-z]+)?\)?")
# As in "Junco hyemalis hyemalis/carolinensis", and crosses of two subspecies or of their groups.
_RACE = r"(?!cf|aff|agg|spp?\b)(?:[a-z]{3,}|\[[a-z]+ Group\])"
_SUBSPECIES_GROUP = re.compile(rf"(?P<name>[A-Z][a-z]+ [a-z]+) {_RACE}(?:(?:/| [x×] ){_RACE})+")
_GROUP = re.compile(r" \((?![Dd]omestic)[^\W\d_][^\d()]+\)$")
_NO_DIFFERENCE = re.compile(r"[ _×]|(?<=[^\W\d])-(?=[^\W\d])")
_DOTTED = re.compile(r"[A-Z][a-z]{2,}\.[a-z]{3,}")  # as R writes a column's name
_ABBREVIATED = re.compile(r"(?P<start>[A-Z][a-z]{0,2})\. ?(?P<epithet>[a-z-]{3,})")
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
    hold common names or codes, so a name is cut only if it, or the file, shows it to be Latin.
    """

    def __init__(self, counts: Mapping[str, int], scientific: bool, progress: Progress) -> None:
        tidied = {written: _without_additions(tidy_name(written)) for written in counts}
        context = _Context.of(set(tidied.values()), scientific)
        names = {written: _read(text, context) for written, text in tidied.items()}
        spellings: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for written, name in names.items():
            spellings[_key(name.text)][name.text] += counts[written]
        best = {key: _best(variants) for key, variants in spellings.items()}
        self._names = {w: Name(best[_key(n.text)], n.is_species) for w, n in names.items()}
        self._report(progress)

    def __call__(self, written: str) -> Name:
        return self._names.get(written[:_LONGEST]) or Name(tidy_name(written), False)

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
                remedy="Remove those that are.",
                code="possible_genera",
            )
        stems = Counter(binomial_words(name) for name in distinct if looks_latin(name))
        alike = sorted(name for name in distinct if stems[binomial_words(name)] > 1)
        if alike:
            progress.warn(
                f"These names are kept apart, but may be subspecies of one: {quoted(alike)}.",
                remedy="If they are scientific names, call their column scientificName.",
                code="possible_subspecies",
            )
        _warn_of_abbreviations(distinct, progress)


def _warn_of_abbreviations(names: set[str], progress: Progress) -> None:
    """C. nigra may be the file's Carex nigra, or a Centaurea, so the user must say."""
    genera: defaultdict[str, list[str]] = defaultdict(list)
    for genus, _, epithet in (name.partition(" ") for name in sorted(names)):
        genera[epithet] += [genus] * genus.isalpha()
    pairs = [
        f"'{short[0]}' and '{genus} {short['epithet']}'"
        for short in filter(None, map(_ABBREVIATED.fullmatch, sorted(names)))
        for genus in genera[short["epithet"]]
        if genus.startswith(short["start"])
    ]
    if pairs:
        progress.warn(
            f"These names are kept apart, but may be one species: {'; '.join(pairs[:5])}.",
            remedy="Write each genus in full.",
            code="possible_subspecies",
        )


def tidy_name(written: str) -> str:
    """A name with single spaces, and without the characters that cannot be seen."""
    text = unicodedata.normalize("NFKC", _INVISIBLE.sub("", written[:_LONGEST]))
    return " ".join(text.split())


def _key(text: str) -> str:
    """Isoëtes is Isoetes, and neither a hyphen between letters nor a hybrid's sign parts names."""
    return _NO_DIFFERENCE.sub("", text.casefold().replace("ë", "e"))


def _is_latin(text: str) -> bool:
    return bool(_BINOMIAL.fullmatch(text)) and looks_latin(_without_subgenus(text))


def _without_subgenus(text: str) -> str:
    return _SUBGENUS.sub(r"\1 ", text.replace("_", " "))


def _without_additions(text: str) -> str:
    """A scientific name without a common name before it, or a choice of subspecies after it."""
    if _DOTTED.fullmatch(text) and looks_latin(text.replace(".", " ")):
        return text.replace(".", " ")
    for pattern in (_AFTER_COMMON_NAME, _SUBSPECIES_GROUP):
        match = pattern.fullmatch(text)
        if match and looks_latin(match["name"]) and not looks_latin(text[: match.start("name")]):
            return match["name"]
    return text


@dataclass(frozen=True)
class _Context:
    """What the other names in a column say of how to read one."""

    is_scientific: bool  # by the column's own name
    is_mostly_latin: bool
    genera: frozenset[str]
    binomials: frozenset[tuple[str, str]]  # those that stand alone, or are plainly Latin
    grouped: frozenset[str]  # common names that eBird's groups of subspecies extend in brackets

    @classmethod
    def of(cls, texts: set[str], is_scientific: bool) -> _Context:
        plain_texts = [_without_subgenus(text) for text in texts if " " in text or "_" in text]
        latin = list(filter(looks_latin, plain_texts))
        sure = sum(map(is_surely_latin, latin))
        is_mostly_latin = 2 * len(latin) > len(plain_texts) and 4 * sure >= len(latin)
        proofs = [text for text in plain_texts if _is_proof(text, is_mostly_latin)]
        stems = Counter(_key(_GROUP.sub("", text)) for text in texts)
        return cls(
            is_scientific,
            is_mostly_latin,
            frozenset(text.split()[0].casefold() for text in latin),
            frozenset(filter(None, map(binomial_words, proofs))),
            frozenset(stem for stem, count in stems.items() if count > 1),
        )

    def shows_latin(self, text: str, rest: str) -> bool:
        """Whether a name with `rest` after its second word can be cut there."""
        if binomial_words(text) in self.binomials:
            return True
        has_author = bool(re.match(r" [a-z]+ \(?[A-Z]| \(?[A-Z]", rest))
        is_cased = text.split()[1].islower()
        return looks_latin(text) and (self.is_mostly_latin or (has_author and is_cased))


def _is_proof(text: str, among_latin: bool) -> bool:
    """Whether it shows that its first two words name a species."""
    parts = text.split()
    if len(parts) == 2:
        return among_latin or looks_latin(text)
    repeats_epithet = parts[1:2] == parts[2:3]
    return repeats_epithet or bool(_AUTHOR_OR_RANK.match(" " + " ".join(parts[2:])))


def _read(text: str, context: _Context) -> Name:
    if not text or _DOUBT.search(text) or _HIGHER_TAXON.fullmatch(text):
        return Name(text, False)
    binomial = _BINOMIAL.fullmatch(text.replace("_", " "))
    if (
        binomial
        and binomial["epithet"] in AUTHORS
        and (context.is_scientific or context.is_mostly_latin)
    ):
        return Name(text, False)
    if binomial and _has_epithet(binomial, context):
        if not _can_cut(binomial, context):
            return Name(_without_group(text, context), True)
        if binomial["epithet"] in _PARTICLES:
            return Name(text, False)
        cross = "× " if binomial["cross"] else ""
        return Name(f"{binomial['genus'].title()} {cross}{binomial['epithet'].lower()}", True)
    if text.isalpha() and text.isascii():
        return Name(text, not context.is_scientific and text.casefold() not in context.genera)
    has_capital = re.fullmatch(r"[A-Za-z]+ \(?[A-Z].*", text) and not binomial
    is_subgenus = has_capital and (
        context.is_scientific or text.split()[0].lower() in context.genera
    )
    is_genus = is_subgenus or _GENUS_AND_AUTHOR.fullmatch(text)
    return Name(_without_group(text, context), not is_genus)


def _has_epithet(binomial: re.Match[str], context: _Context) -> bool:
    """A second word with a capital may be an epithet, or else the author of a genus."""
    rest = binomial["rest"] or ""
    if binomial["epithet"].islower() or binomial[0].isupper() or not rest:
        return True
    stem = f"{binomial['genus']} {binomial['epithet']}"
    is_latin = context.is_scientific or context.is_mostly_latin
    is_known = binomial_words(stem) in context.binomials
    return (is_latin or is_known) and looks_latin(stem) and not _AFTER_AUTHOR.match(rest)


def _can_cut(binomial: re.Match[str], context: _Context) -> bool:
    rest = binomial["rest"] or ""
    is_lower = binomial["epithet"].islower()
    if context.is_scientific or (
        is_lower and (binomial["subgenus"] or _AUTHOR_OR_RANK.match(rest))
    ):
        return True
    stem = f"{binomial['genus']} {binomial['epithet']}"
    if not rest:  # nothing to cut, but the case and the underscores can be put right
        return bool(binomial["subgenus"]) or (context.is_mostly_latin and is_surely_latin(stem))
    return binomial["epithet"] not in _PARTICLES and context.shows_latin(stem, rest)


def _without_group(text: str, context: _Context) -> str:
    stem = _GROUP.sub("", text)
    return stem if " " in stem and _key(stem) in context.grouped else text


def _best(spellings: Counter[str]) -> str:
    """Prefer proper case and spacing, then the commonest. The order of the rows plays no part."""

    def merit(text: str) -> tuple[bool, bool, bool, int, str]:
        mixed_case = not text.isupper() and not text.islower()
        binomial = _is_latin(text) and text == text.capitalize()
        return binomial, mixed_case, " " in text, spellings[text], text

    return max(spellings, key=merit)
