"""Why a row is dropped. Users filter on these texts, so they never change."""

from enum import Enum


class Reason(Enum):
    """A row that fails several tests gets the first reason here."""

    MISALIGNED = "more cells than the header"
    ABSENCE = "absence or zero count"
    NO_COORDINATES = "missing coordinates"
    UNREADABLE = "unreadable coordinates"
    SWAPPED = "latitude and longitude look swapped"
    IMPOSSIBLE = "impossible coordinates"
    ZERO = "coordinates are 0/0"
    OBSCURED = "obscured location"
    UNCERTAIN = "uncertainty above the limit"
    FOSSIL = "fossil"
    CAPTIVE = "captive or cultivated"
    NOT_SPECIES = "not named to species"
    REJECTED = "rejected by a verifier"
    DOUBTFUL = "doubtful identification"
    FLAGGED = "flagged by the portal"
    CASUAL = "casual grade"
    MARKED = "marked in a column that you named"
    OTHER_YEARS = "outside the chosen years"
    OTHER_MONTHS = "outside the chosen months"
    UNDATED = "date too vague for the chosen years or months"
    REPEAT = "repeated record id"
    SHARED = "copy of a shared checklist"


# The filters that can be turned off. Saved models refer to them by position.
OPTIONAL = (
    Reason.ABSENCE,
    Reason.ZERO,
    Reason.OBSCURED,
    Reason.UNCERTAIN,
    Reason.FOSSIL,
    Reason.CAPTIVE,
    Reason.NOT_SPECIES,
    Reason.REPEAT,
    Reason.SHARED,
    Reason.UNDATED,
    Reason.REJECTED,
    Reason.DOUBTFUL,
    Reason.FLAGGED,
    Reason.CASUAL,
)
