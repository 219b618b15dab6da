"""Map species, on 8 to 14 species that are recorded along roads. The first is scored."""

import numpy as np
from many_species_world import FAULTS, make_download, with_fault
from one_species_world import misplaced

import effortmap as em

from . import Outcome

__all__ = ["FAULTS", "trial"]


def trial(seed, fault, strength):
    return outcome_of(em.map_species, with_fault(make_download(seed), fault, strength, seed))


def outcome_of(fit, download):
    model = fit(download.records(), download.covariates())
    mapped = model.map("density")["species 00"]
    # Ground that is left blank is not mapped wrongly.
    share = misplaced(download.density[0] * np.isfinite(mapped), mapped)
    return Outcome(share, model.verdict.level, model.verdict.codes)
