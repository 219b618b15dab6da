"""Settings, each declared once with its default, bounds, label and help.

A class of settings is a frozen dataclass whose fields are made by `declare`:

    @dataclass(frozen=True)
    class FoldSettings(Declared):
        folds: int = declare(Number("Folds", "Each record is held out once.", 5, low=2, whole=True))

From that come the Processing parameter FOLDS, the check and the docstring of the API's argument
`folds`, the field in a model file, and the name that messages give it. `inputs.py` declares layers
and fields in the same way.
"""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass, field, fields, replace
from typing import Any

from ..errors import InputError
from ..wording import by_front_end


@dataclass(frozen=True)
class Declaration:
    """What every kind of setting or input has."""

    label: str  # in QGIS's dialogs
    help: str  # in the dialogs and the API's docstrings alike
    default: Any = None  # None means unset
    required: bool = False
    advanced: bool = False  # folded away in the dialogs
    parameter: str = ""  # its name in Processing, where that is not its own in capitals
    added: bool = False  # to a released tool, whose users' saved Processing models lack it

    def checked(self, name: str, value: Any) -> Any:
        """The value in the form that core uses. Raises InputError if it is not allowed."""
        return value


@dataclass(frozen=True)
class Number(Declaration):
    """A finite number from `low` to `high`."""

    low: float = 0
    high: float = math.inf
    whole: bool = False
    strict: bool = False  # the bounds themselves are not allowed
    zero_is_unset: bool = False  # since a dialog or a batch row easily gives 0 for nothing

    @property
    def allowed(self) -> str:
        """Its bounds, in words."""
        kind = "a whole number" if self.whole else "a number"
        is_open = self.strict or self.zero_is_unset
        if self.high < math.inf:
            span = "between {:g} and {:g}" if is_open else "from {:g} to {:g}"
            return f"{kind} {span.format(self.low, self.high)}"
        if self.low == -math.inf:
            return kind
        return f"{kind} above {self.low:g}" if is_open else f"{kind}, {self.low:g} or more"

    def checked(self, name: str, value: Any) -> Any:
        if value is None and self.default is None:
            return None
        kind = numbers.Integral if self.whole else numbers.Real
        number = float(value) if isinstance(value, kind) else math.nan
        if self.zero_is_unset and number == 0:
            return None
        on_bound = number in (self.low, self.high)
        if not self.low <= number <= self.high or math.isinf(number) or (self.strict and on_bound):
            raise InputError(f"{_subject(name)} must be {self.allowed}, not {value!r}.")
        return int(value) if self.whole else number


@dataclass(frozen=True)
class Numbers(Declaration):
    """Any number of sizes, each above 0."""

    default: Any = ()

    def checked(self, name: str, value: Any) -> Any:
        size = Number(self.label, self.help, 1, strict=True)
        return tuple(size.checked(name, item) for item in value)


@dataclass(frozen=True)
class Choice(Declaration):
    """One of `options`. Scripts give it to Processing by position, so the order never changes."""

    options: tuple[Any, ...] = ()
    shown: tuple[str, ...] = ()  # the dialog's text for each, where that is not the option itself

    def checked(self, name: str, value: Any) -> Any:
        unset = (None,) if self.default is None and None not in self.options else ()
        require_choice(_subject(name), value, (*self.options, *unset))
        return value


@dataclass(frozen=True)
class Choices(Declaration):
    """Any number of `options`, whose order never changes."""

    default: Any = ()
    options: tuple[str, ...] = ()

    def checked(self, name: str, value: Any) -> Any:
        for item in value:
            require_choice(f"An item of {_subject(name)}", item, self.options)
        return tuple(value)


@dataclass(frozen=True)
class Flag(Declaration):
    """Yes or no."""

    default: Any = False

    def checked(self, name: str, value: Any) -> Any:
        return bool(value)


@dataclass(frozen=True)
class Text(Declaration):
    """A line of text, which may be empty."""

    default: Any = ""

    def checked(self, name: str, value: Any) -> Any:
        if not isinstance(value, (str, type(None))):
            raise InputError(f"{_subject(name)} must be one text, not {value!r}.")
        return value or ""


@dataclass(frozen=True)
class Names(Declaration):
    """Any number of names, which a dialog gives as one text for `split_names` to take apart."""

    default: Any = ()
    keep_whole: bool = False  # the tool splits it, since it knows which names hold a comma


@dataclass(frozen=True)
class Rows(Declaration):
    """A small table of texts."""

    default: Any = ()
    headers: tuple[str, ...] = ()


@dataclass(frozen=True)
class Crs(Declaration):
    """A coordinate system as WKT or "EPSG:n", or "" for none."""

    default: Any = ""


@dataclass(frozen=True)
class Declared:
    """The base of every class of settings or inputs. No instance holds a value that is barred."""

    def __post_init__(self) -> None:
        for name, declaration in declarations(type(self)).items():
            value = getattr(self, name)
            if declaration.required and value is None:
                raise InputError(f"Nothing was given for `{name}`. {declaration.help}")
            object.__setattr__(self, name, declaration.checked(name, value))


def declare(declaration: Declaration, **changes: Any) -> Any:
    """A field of a `Declared` class. `changes` adapt a declaration that several tools share."""
    declaration = replace(declaration, **changes)
    return field(default=declaration.default, metadata={Declaration: declaration})


def declarations(declared: type[Declared]) -> dict[str, Declaration]:
    """Each declared field by name, in order. A plain field is one that no user sets."""
    return {f.name: f.metadata[Declaration] for f in fields(declared) if Declaration in f.metadata}


def require_choice(subject: str, value: Any, options: tuple[Any, ...]) -> None:
    """Refuse a value that is none of these."""
    if not isinstance(value, (str, int, type(None))) or value not in options:
        listed = ", ".join(map(repr, options))
        raise InputError(f"{subject} cannot be {value!r}. Choose from: {listed}.")


def split_names(text: str) -> list[str]:
    """The names between semicolons or, if there are none, between commas."""
    names = (name.strip() for name in text.split(";" if ";" in text else ","))
    return [name for name in names if name]


def _subject(name: str) -> str:
    return by_front_end(qgis=f"`{name}`", python=name)


SEED = Number(
    "Random seed", "The same inputs and seed give the same numbers.", 1, whole=True, advanced=True
)
FOLDS = Number("Folds", "Each record is held out once.", 5, low=2, whole=True, advanced=True)
