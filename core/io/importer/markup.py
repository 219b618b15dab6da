"""XML as a stream of elements, in bounded memory, with entities refused."""

from __future__ import annotations

from collections.abc import Iterator
from xml.parsers import expat

from ...errors import InputError, LimitError
from ...progress import Progress
from .sources import ByteSource

_MAX_ELEMENT_BYTES = 8_000_000
_MAX_DEPTH = 100
_CHUNK = 1 << 16

# The name without its prefix, the attributes, and the text.
Element = tuple[str, dict[str, str], str]


def elements(source: ByteSource, progress: Progress) -> Iterator[Element]:
    """Each element as it closes, so children come before their parent."""
    closed: list[Element] = []
    opened: list[dict[str, str]] = []
    text: list[str] = []

    def start(_: str, attributes: dict[str, str]) -> None:
        opened.append(attributes)
        text.clear()

    def end(name: str) -> None:
        closed.append((name.rpartition(":")[2], opened.pop(), "".join(text)))
        text.clear()

    def refuse(*_: object) -> None:
        raise InputError(f"{source.name} defines XML entities, as no export does. Export it again.")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = text.append
    parser.EntityDeclHandler = refuse
    unclosed = 0
    with source.open(progress) as stream:
        while True:
            chunk = stream.read(_CHUNK)
            try:
                parser.Parse(chunk, not chunk)
            except (expat.ExpatError, LookupError, ValueError) as error:
                raise InputError(
                    f"{source.name} is damaged ({error}). Download or save it again."
                ) from error
            unclosed = 0 if closed else unclosed + len(chunk)
            if unclosed > _MAX_ELEMENT_BYTES or len(opened) > _MAX_DEPTH:
                raise LimitError(f"{source.name} holds an oversized entry. Save it again as CSV.")
            yield from closed
            closed.clear()
            if not chunk:
                return


def whole_number(text: str, name: str) -> int:
    """An index or a count in a file's own bookkeeping."""
    if not (text.strip().isdecimal() and len(text) < 12):
        raise InputError(f"{name} is damaged ('{text[:20]}' should be a number). Save it again.")
    return int(text)
