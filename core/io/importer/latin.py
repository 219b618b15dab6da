"""Whether a text has the look of a scientific name. Common names and codes must not."""

from __future__ import annotations

import re

from ...data.vocabulary import words

_EPITHET = re.compile(r"[a-z-]{2,}(?:[aeio]|[aeiounp]s|um|o[rn]|[eiyn]x)")
# Endings and letters that the words of common names seldom have, in any European language.
_ONLY_LATIN = re.compile(
    r"[a-z]{2}(?:us|um|is|i|oides|ens|ans|[eiyn]x|ops|ula|ata|ior|jor)\b|ae|ph|th|y\w"
)
# Words of common names and of columns' names that could pass for Latin.
_EVERYDAY = words(
    """common great greater little lesser large small northern southern eastern western european
    american blue white orange purple house tree pine stone snake turtle goose dove whale horse
    mouse hare deer bee eagle grouse species site sample plot survey visit transect point
    area distance dist cover type code name date time mean max min total sum index score rate value
    size class zone slope altitude elevation temperature temp rain precipitation direction
    season location station region vegetation water wind land soil forest grass canopy road
    number hours minutes seconds days years metres meters notes observer observers status
    presence absence abundance richness source duration angle data one two three"""
)

# Authors of many genera. After one, with no year, their names pass for epithets with a capital.
AUTHORS = frozenset(
    """Linnaeus Linné Linne Fabricius Latreille Scopoli Meigen Hübner Leach Lamarck Cuvier Brisson
    Pallas Miller Gray Müller Stephens Curtis Rafinesque Vieillot Boie Kaup Forster Laurenti
    Schrank Ochsenheimer Treitschke Geoffroy Fries Persoon Hedwig Adanson""".split()  # noqa: SIM905
)


def binomial_words(text: str) -> tuple[str, str] | None:
    """The first two words in lower case, if they could be a genus and an epithet."""
    parts = text.casefold().split()[:2]
    if len(parts) < 2 or not (parts[0].isalpha() and parts[0].isascii()) or len(parts[0]) < 2:
        return None
    is_word = re.fullmatch(r"[a-z-]{3,}", parts[1]) and _EVERYDAY.isdisjoint(parts)
    return (parts[0], parts[1]) if is_word else None


def looks_latin(text: str) -> bool:
    """Whether it starts with two words, of which the second ends as an epithet does."""
    pair = binomial_words(text)
    return bool(pair and _EPITHET.fullmatch(pair[1]))


def is_surely_latin(text: str) -> bool:
    """The same, with an ending that "Picchio rosso maggiore" and its like do not have."""
    return looks_latin(text) and bool(_ONLY_LATIN.search(text.casefold()))


def name_in_header(column: str) -> str:
    """A column's name as a species': R writes Parus.major or Parus_major, biomod2 ParusMajor."""
    if re.fullmatch(r"[A-Z][a-z]+[A-Z][a-z]+", column):
        return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column).capitalize()
    return " ".join(re.sub(r"_|\.(?=[A-Za-z])", " ", column).split())
