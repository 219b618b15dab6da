"""Which encoding a text file has."""

from __future__ import annotations

import codecs
import io
import re
from dataclasses import dataclass

from ...errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = [
    "åäöéü",
    "æøåé",
    "äöüß",
    "àâçéèêëîïôùûœ",
    "áéíñóúü",
    "áàâãçéêíóôõú",
    "àèéìòù",
    "áðéíóúýþæö",
]
_CENTRAL = ["ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"]
# The code pages that Excel writes, the commonest first, with the alphabets that use each.
_CODE_PAGES = {
    "cp1252": _WESTERN,
    "mac-roman": _WESTERN,
    "cp850": _WESTERN,
    "cp1250": _CENTRAL,
    "cp852": _CENTRAL,
    "cp1254": ["çğıöşüİ"],
    "cp1257": ["ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"],
    "cp1251": ["а-яёєіїґ"],
    "cp866": ["а-яё"],
    "cp1253": ["ά-ώ"],
    "euc-kr": ["가-힣"],
    "gb2312": ["一-鿿"],
    "cp932": ["ぁ-ヿ一-鿿"],
    "big5": ["一-鿿"],
}
_HIGH_WORDS = re.compile(rb"[0-9@-~]{0,20}[\x80-\xff][0-9@-~\x80-\xff]*")
_SIGNS = re.compile(r"(?<=\d)[°º´’”]|(?<![^\W\d])[°±×–—“”](?![^\W\d])|(?<=[A-Za-z])’(?=s\b)")
_ESCAPED = re.compile("[\udc80-\udcff]+")


@dataclass(frozen=True)
class Encoding:
    """A codec's name. `guessed` marks a code page that only the spelling of words points to."""

    name: str
    guessed: bool = False

    def reader(self, stream: io.BufferedIOBase, line_end: str | None = None) -> io.TextIOWrapper:
        """Text with this or any kind of line end. Bytes that do not fit are left for `mend`."""
        errors = "surrogateescape" if self.name == "utf-8" else "replace"
        codec = "utf-8-sig" if self.name == "utf-8" else self.name
        return io.TextIOWrapper(stream, codec, errors, line_end)  # type: ignore[arg-type]


def detect_encoding(sample: bytes, given: str = "") -> Encoding:
    """From a byte-order mark, else as given, else UTF-8 if it fits, else the likeliest page."""
    for mark, name in _MARKS:
        if sample.startswith(mark):
            return Encoding(name)
    if given:
        return Encoding(_known(given, sample))
    if sample.count(0) > len(sample) / 4:
        return Encoding(
            "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"
        )
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(sample)
    unfit = text.count("\ufffd") - sample.count("\ufffd".encode())
    fit = len(text) - len(text.encode("ascii", "ignore")) - unfit
    if unfit <= fit:
        return Encoding("utf-8")
    words = list(dict.fromkeys(_HIGH_WORDS.findall(sample)))[:300]
    return Encoding(max(_CODE_PAGES, key=lambda page: _plausibility(words, page)), guessed=True)


def has_stray_bytes(text: str) -> bool:
    return _ESCAPED.search(text) is not None


def mend(text: str) -> str:
    """Read the bytes that were not UTF-8 as Windows-1252, their usual origin."""
    return _ESCAPED.sub(
        lambda run: run[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"), text
    )


def _known(name: str, sample: bytes) -> str:
    try:
        codec = codecs.lookup(name.strip()).name
        if codec in ("utf-16", "utf-32"):  # without a mark, Python wants the byte order
            codec += "-be" if sample.startswith(b"\0") else "-le"
        b"text".decode(codec, "replace")
    except (LookupError, ValueError) as error:
        raise InputError(
            f"'{name}' is not a known encoding. Set `encoding` to one such as UTF-8, "
            "cp1252 or cp1250."
        ) from error
    return "utf-8" if codec == "utf-8-sig" else codec


def _plausibility(words: list[bytes], page: str) -> float:
    """The share of the words that one language could have written. Rare pages must earn more."""
    # A vertical bar may be half of a Japanese letter, so cells are split only once decoded.
    cells = [cell for word in words for cell in word.decode(page, "replace").split("|")]
    texts = [_SIGNS.sub("", cell) for cell in cells if not cell.isascii()]
    shaped = [text for text in texts if _cased_like_a_name(text)]
    shares = []
    for alphabet in _CODE_PAGES[page]:
        # Latin words have plain letters among the accented ones, and other scripts have none.
        latin = "-" not in alphabet
        pattern = f"(?=.*[ -~]|.?.?$)[ -~{alphabet}]*" if latin else f"[0-9{alphabet}]{{2,}}"
        spelling = re.compile(pattern, re.IGNORECASE)
        shares.append(sum(bool(spelling.fullmatch(text)) for text in shaped))
    if _CODE_PAGES[page] is _WESTERN:  # a list of observers mixes languages
        mixed = re.compile(f"(?=.*[ -~])[ -~{''.join(_WESTERN)}]*", re.IGNORECASE)
        shares.append(int(0.9 * sum(bool(mixed.fullmatch(text)) for text in shaped)))
    return max(shares) / max(len(texts), 1) + 0.1 * (page == "cp1252")


def _cased_like_a_name(word: str) -> bool:
    return word[1:] == word[1:].lower() or word == word.upper()
