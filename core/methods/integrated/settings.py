"""What a user can choose about the integrated model, and about its check for clustering."""

from __future__ import annotations

from dataclasses import dataclass

from ...data.settings import FOLDS, SEED, Choice, Declared, Flag, Number, Text, declare
from ...data.terms import TERMS
from ...numerics.penalties import LASSO, PENALTIES

BIC, AIC, CROSS_VALIDATION = CRITERIA = ("BIC", "AIC", "spatial cross-validation")
AUTOMATIC, STRAIGHT, CURVED = BIAS_SHAPES = ("automatic", "linear", "curved")


@dataclass(frozen=True)
class IntegratedSettings(Declared):
    """What all sources share. Each one's bias, radius and weight are in its own `Source`."""

    # The study's covariates that describe the habitat. None means all that are not used for bias.
    habitat: tuple[str, ...] | None = None
    penalty: str = declare(
        Choice(
            "Penalty",
            "A penalty guards against overfitting. The lasso drops weak terms; the adaptive lasso "
            "drops more and shrinks strong terms less; ridge shrinks all and drops none.",
            LASSO,
            options=PENALTIES,
        )
    )
    terms: str = declare(TERMS)
    products: bool = declare(
        Flag(
            "Add products of habitat covariates",
            "Let the response to each habitat covariate depend on each of the others.",
            advanced=True,
        )
    )
    criterion: str = declare(
        Choice(
            "Choose the penalty by",
            "BIC keeps the fewest terms. Cross-validation holds out blocks of ground in turn.",
            BIC,
            options=CRITERIA,
            advanced=True,
        )
    )
    path_length: int = declare(
        Number(
            "Penalties to try",
            "How many penalties to fit, from the one that drops every term down to none.",
            100,
            low=3,
            whole=True,
            advanced=True,
        )
    )
    folds: int = declare(FOLDS, help="For spatial cross-validation of the penalty.")
    species: str = declare(
        Text(
            "Species",
            "The species to map, if the species field holds several. It also names the outputs.",
            advanced=True,
        )
    )
    seed: int = declare(SEED)
    bias_shape: str = declare(
        Choice(
            "Shape of the bias",
            "Recording may drop near a road and then level off. Automatic lets a source's bias "
            "bend where its records clearly show that. Linear never does, and curved does wherever "
            "there are records enough.",
            AUTOMATIC,
            options=BIAS_SHAPES,
            advanced=True,
            added=True,
        )
    )
    find_grounds: bool = declare(
        Flag(
            "Find each source's ground",
            "Leave out of a source's fit any region where it has no records, though other sources "
            "or surveys find the species there. It applies to sources with no polygons in "
            "`grounds`.",
            True,
            advanced=True,
            added=True,
        )
    )


@dataclass(frozen=True)
class ClusteringSettings(Declared):
    """The envelope test of each source's K function."""

    simulations: int = declare(
        Number(
            "Simulations",
            "More give a steadier envelope, and take longer.",
            499,
            low=19,
            high=99_999,
            whole=True,
            advanced=True,
        )
    )
    max_distance: float | None = declare(
        Number(
            "Greatest distance (km)",
            "In km. Left unset, it is the distance within which a record has about 20 others.",
            zero_is_unset=True,
            advanced=True,
        )
    )
    seed: int = declare(SEED)
