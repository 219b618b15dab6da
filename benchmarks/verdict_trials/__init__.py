"""Simulated data sets for `verdicts.py`, with a module for each method.

A module has `FAULTS`, the names of ordinary faults, and `trial(seed, fault, strength) -> Outcome`.
`fault` is "" for clean data, and `strength` runs from 0 to 1. One seed gives the same world with
and without a fault.
"""

from typing import NamedTuple


class Outcome(NamedTuple):
    """The share of the population that the map misplaces, and the verdict's level and codes."""

    misplaced: float
    level: str
    codes: tuple
