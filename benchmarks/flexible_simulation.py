"""`mapspecies` on the joint model's hardest simulation, and whether survey priorities pay."""

import sys

import harness
import numpy as np
from joint_simulation import SETTINGS, island, paper_species, species_r_squared
from joint_tools import observe

from effortmap.core.assess.priorities import survey_priorities
from effortmap.core.data.records import Records
from effortmap.core.methods.joint.fit import fit_joint
from effortmap.core.methods.mapspecies.on_rasters import map_species
from effortmap.core.methods.mapspecies.settings import MapSpeciesSettings
from effortmap.core.progress import Progress
from effortmap.core.simulation.example import make_example
from effortmap.core.simulation.species import scatter


def fit_flexible(study, records):
    return map_species(study, records, None, MapSpeciesSettings(), Progress(), False, False)


def misplaced(model, species, study, step=5):
    """The share of a species' population that its map puts in the wrong place, on average."""
    pixels = study.pixels[::step]
    values, km = model.terms.known(study.at(pixels)), study.km(pixels)
    shares = []
    for one in (one for one in species if one.name in model.species):
        log = model.log_density(values, km, [model.species.index(one.name)])[:, 0]
        truth, found = np.exp(one.log_density(values)), np.exp(log - log.max())
        shares.append(np.abs(truth / truth.sum() - found / found.sum()).sum() / 2)
    return np.mean(shares)


def hardest(repeats):
    """Effort falls with elevation inside cells too.

    The paper gives every species about as many records, wherever it lives, which makes upland
    species thousands of times commoner than lowland ones. The second case makes all species
    equally common at their optima.
    """
    study, _, effort = island()
    values, rows = study.at(study.pixels), []
    for label in ("records as in the paper", "equally common"):
        found = []
        for seed in range(repeats):
            species, counts = paper_species(study, np.random.default_rng(seed))
            if label == "equally common":
                seen = np.array([np.exp(one.log_density(values)) @ effort for one in species])
                counts = np.random.default_rng(seed).multinomial(counts.sum(), seen / seen.sum())
                species = [one for one, count in zip(species, counts) if count >= 50]
                counts = counts[counts >= 50]
            records = observe(study, species, effort, counts, seed)
            joint = fit_joint(study, records, SETTINGS, Progress()).model
            models = fit_flexible(study, records), joint, joint.uncorrected()
            found.append(
                [
                    [misplaced(m, species, study), species_r_squared(m, species, study)]
                    for m in models
                ]
            )
        rows.append([label, *(f"{a:.0%} (R² {b:.2f})" for a, b in np.mean(found, axis=0))])
    harness.print_table(["Population misplaced", "mapspecies", "fitjoint", "No correction"], rows)


def with_visits(study, records, density, plan, cells, per_visit, rng):
    """The records, and those that visits to some cells of a plan would bring."""
    cell_of_pixel = plan.tiling.cell_of(study.km(study.pixels))
    xy, species = [records.xy], [records.species]
    for cell in plan.cells[cells]:
        inside = (cell_of_pixel == cell).all(axis=1)
        places, pixel = scatter(study, density.sum(axis=0) * inside, per_visit, rng)
        shares = np.cumsum(density[:, pixel] / density[:, pixel].sum(axis=0), axis=0)
        xy.append(places)
        species.append(np.minimum((rng.random(per_visit) > shares).sum(axis=0), len(density) - 1))
    more = Records(np.concatenate(xy), records.crs, np.concatenate(species), records.species_names)
    return study.locate(more, Progress())


def priorities_trial(example, seed, start=1500, visits=30, per_visit=20):
    """The maps' error at first, after visits to the top cells, and after visits at random."""
    study, rng = example.landscape.study, np.random.default_rng(seed)
    records = study.locate(example.records, Progress()).take(rng.permutation(30_000)[:start])
    # How common each species is, which the densities alone do not say.
    density = (
        example.density * (example.records.counts() / (example.density @ example.effort))[:, None]
    )
    model = fit_flexible(study, records)
    plan = survey_priorities(model, study, records, 3, visits, per_visit, Progress())
    errors = [misplaced(model, example.species, study)]
    for cells in (np.argsort(plan.rank)[:visits], rng.permutation(len(plan.rank))[:visits]):
        more = with_visits(study, records, density, plan, cells, per_visit, rng)
        errors.append(misplaced(fit_flexible(study, more), example.species, study))
    return errors


def priorities(repeats):
    example = make_example(1, Progress())
    errors = np.array([priorities_trial(example, seed) for seed in range(repeats)])
    gain = errors[:, 2] - errors[:, 1]
    harness.print_table(
        [
            "Population misplaced: at first",
            "Top cells",
            "Random cells",
            "Gain ± se",
            "Top cells won",
        ],
        [
            [
                *(f"{value:.1%}" for value in errors.mean(axis=0)),
                f"{100 * gain.mean():.2f} ± {100 * gain.std(ddof=1) / np.sqrt(repeats):.2f} points",
                f"{(gain > 0).sum()} of {repeats}",
            ]
        ],
    )


if __name__ == "__main__":
    repeats = int(sys.argv[1]) if len(sys.argv) > 1 else 20
    hardest(max(repeats // 4, 1))
    priorities(repeats)
