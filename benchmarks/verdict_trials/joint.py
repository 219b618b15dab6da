"""The joint model, on the species of `mapspecies`. Clean effort varies only between districts."""

from many_species_world import FAULTS, make_download, with_fault

import effortmap as em

from .mapspecies import outcome_of

__all__ = ["FAULTS", "trial"]


def trial(seed, fault, strength):
    download = make_download(seed, roadside=False)
    return outcome_of(em.fit_joint, with_fault(download, fault, strength, seed))
