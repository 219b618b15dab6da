"""Whether the standing and the scores' findings mean what they say, on groups with known maps."""

import warnings

import harness
import numpy as np
from group_world import GroupWorld, found

import effortmap as em

REPEATS = 12
SPECIES = 9
UNEVEN, SHARED, NOISE = CASES = (
    "Varied group, people seek warmth",
    "Forest group, even effort",
    "Rasters of pure noise",
)


def make_world(case, seed):
    """Species from generalists to specialists, with 8 to 1,500 records, and the rasters to fit."""
    rng = np.random.default_rng(seed)
    slopes = rng.normal(size=(SPECIES, 3)) * rng.uniform(0.05, 0.8, (SPECIES, 1))
    slopes -= slopes.mean(axis=0)
    if case == SHARED:
        slopes[:, 1] += 0.75
    if case == NOISE:
        slopes[:] = 0
    world = GroupWorld({f"species {i}": row for i, row in enumerate(slopes)}, seed)
    counts = np.clip(rng.lognormal(4.8, 1, SPECIES), 8, 1500).astype(int)
    seeks_warmth = np.exp(0.7 * world.study.values[0].ravel())
    effort = 1 if case == SHARED else world.effort * seeks_warmth
    records = world.records(dict(zip(world.slopes, counts)), effort)
    return world, records, world.noise() if case == NOISE else world.rasters


def trial(case, seed):
    """The run's figures, and each species' level, skill and correlation with the truth."""
    world, records, rasters = make_world(case, seed)
    model = em.map_species(records, rasters)
    standing = model.table("standing")
    truth = np.array([world.density(name) for name in model.species])
    maps = [model.map(kind).values.reshape(SPECIES, -1) for kind in ("density", "uncorrected")]
    surveyed = em.evaluate(model, rasters, surveys=world.surveys())
    run = [
        *(np.abs(density - truth).mean() / 2 for density in maps),
        np.nanmean(standing["auc"]),
        np.nanmean(standing["auc"] - standing["auc_uncorrected"]),
        np.nanmean(standing["auc_even"] - standing["auc_even_uncorrected"]),
        bool(found(model, "low_skill")),
        bool(found(surveyed, "correction_hurts")),
    ]
    agreement = [np.corrcoef(*np.log(pair))[0, 1] for pair in zip(maps[0], truth)]
    contrast = np.abs(truth - 1).mean(axis=1) / 2
    return run, list(zip(standing["code"], standing["auc"], agreement, contrast))


def main():
    warnings.simplefilter("ignore")
    runs = []
    species = []
    for case in CASES:
        figures, rows = zip(*(trial(case, seed) for seed in range(REPEATS)))
        means = np.mean(figures, axis=0)
        shown = [f"{means[0]:.0%}", f"{means[1]:.0%}", f"{means[2]:.2f}"]
        shown += [f"{gain:+.3f}" for gain in means[3:5]]
        runs.append([case, *shown, *(round(share * REPEATS) for share in means[5:])])
        if case == UNEVEN:
            species = [row for run in rows for row in run]
    header = ["Case", "Misplaced", "Uncorrected", "Skill", "Gain in skill", "Gain on even ground"]
    harness.print_table([*header, "`low_skill`", "`correction_hurts`"], runs)
    levels = []
    for code in ("", "low_skill", "few_records"):
        rows = [row[1:] for row in species if row[0] == code]
        levels.append([code or "good", len(rows), *(f"{m:.2f}" for m in np.nanmean(rows, axis=0))])
    header = ["Standing", "Species", "Skill", "Correlation with the truth", "True contrast"]
    harness.print_table(header, levels)


if __name__ == "__main__":
    main()
