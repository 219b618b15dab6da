"""From records to hotspots and numbers: what is inherited, and what the fits find themselves."""

import numpy as np
import pytest
from simulated_counts import CRS, ORIGIN, hexagons, on_earth
from simulated_visits import FIELDS, MAPPED, PIXELS, Scene, area, bump, one_persons_records

import effortmap as em
from effortmap.core.geometry.polygons import Polygons
from effortmap.core.numerics.mcmc import sampler

pytestmark = pytest.mark.filterwarnings("ignore::effortmap.EffortmapWarning")
SQUARE = area((0, 0, 100, 100))
ZONE = area((30, 30, 60, 60))
SOUND = Scene(visits=1000).sightings()
BRIEF = {"draws": 20}


@pytest.fixture(autouse=True)
def short_runs_that_pass_for_converged(monkeypatch):
    monkeypatch.setattr(sampler, "WARM_UP", (10, 20))
    monkeypatch.setattr(sampler.Posterior, "converged", True)


def count(sightings, **options):
    options = {**FIELDS, "study_area": SQUARE, "cell_size": 12, **options}
    return em.count_hexagons(sightings.table(), **options)


def fit(cells, species=MAPPED, draws=20, **options):
    effort = em.fit_effort(cells, draws=draws)
    return effort, em.fit_density(cells, species, effort, draws=draws, **options)


def grid(side, **columns):
    """Cells from elsewhere, with no verdict."""
    return em.Table(columns, list(on_earth(hexagons(side, side)).wkb()), CRS)


def test_one_species_is_red_all_the_way_down(tmp_path):
    cells = count(SOUND[SOUND.columns["species"] == MAPPED])
    effort, density = fit(cells)
    density.save(tmp_path / "density.effortmap")
    numbers = em.abundance(tmp_path / "density.effortmap", 1000, ZONE, study_area=SQUARE)
    for made in (effort, density, em.hotspots(density), numbers):
        (finding,) = (f for f in made.verdict.findings if f.code == "one_species")
        assert (made.verdict.level, finding.level) == ("bad", "bad")
        assert finding.text == f"From the counted cells: {cells.verdict.findings[0].text}"
        assert set(cells.verdict.checked) < set(made.verdict.checked)


@pytest.mark.parametrize(
    ("scene", "options", "code"),
    [
        (
            Scene(effort=1 + 60 * bump(30, 60, 5), days=30),
            {"observer_field": ""},
            "visits_saturate",
        ),
        (Scene(effort=1.0 * (bump(50, 90, 25) < 0.3)), {"study_area": None}, "coverage"),
    ],
    ids=["a busy town", "a bay"],
)
def test_a_zones_number_carries_what_counting_found(scene, options, code):
    cells = count(scene.sightings(), **options)
    (finding,) = cells.verdict.findings
    numbers = em.abundance(fit(cells)[1], 1000, ZONE)
    assert finding.code == code
    assert f"From the counted cells: {finding.text}" in numbers.result.warnings


def test_density_inherits_through_the_effort_if_its_own_cells_have_lost_their_fields():
    cells = count(SOUND.changed(slice(0, None, 3), date="1920-05-06"))
    bare = em.Table({MAPPED: cells[MAPPED]}, cells.geometry, cells.crs)
    density = em.fit_density(bare, MAPPED, em.fit_effort(cells, **BRIEF), **BRIEF)
    assert density.verdict.codes == ("long_span",)


def test_a_finding_about_one_species_reaches_only_that_species():
    feeder = one_persons_records(np.full((80, 2), 50), np.arange(80))
    cells = count(SOUND + feeder)
    effort, both = fit(cells, [MAPPED, "Species 1"])
    assert (effort.verdict.codes, both.verdict.codes) == ((), ("stacked",))
    assert em.fit_density(cells, "Species 1", effort, **BRIEF).verdict.codes == ()
    for species, codes in ((MAPPED, ("stacked",)), ("Species 1", ())):
        numbers = em.abundance(both, 1000, ZONE, species=species, study_area=SQUARE)
        assert numbers.verdict.codes == codes


def test_a_few_of_the_cells_still_carry_the_codes():
    cells = count(SOUND[SOUND.columns["species"] == MAPPED])
    corner = cells[:12]
    corner = em.Table({n: corner[n] for n in ("visits", "verdict")}, corner.geometry, cells.crs)
    verdict = em.fit_effort(corner, **BRIEF).verdict
    assert (verdict.level, verdict.codes[0]) == ("bad", "one_species")


def test_a_script_may_fit_every_field_but_the_visits():
    cells = count(Scene(visits=600, others=1).sightings())
    _, density = fit(cells, [name for name in cells if name != "visits"])
    assert density.species == (MAPPED, "Species 1")


def test_a_users_own_field_called_verdict_means_nothing():
    cells = grid(5, visits=np.full(25, 6), verdict=np.full(25, "bad: too wet to survey", object))
    assert em.fit_effort(cells, **BRIEF).verdict.level == "good"


def test_half_of_the_cells_unvisited_is_inherited():
    rng = np.random.default_rng(0)
    visits = rng.poisson(0.7, 144)
    effort, density = fit(grid(12, visits=visits, seal=rng.poisson(visits)), "seal")
    numbers = em.abundance(density, 1000, area((3, 3, 6, 6)))
    for made in (effort, density, em.hotspots(density), numbers):
        assert [f.code for f in made.verdict.findings].count("sparse_visits") == 1


def test_cells_from_elsewhere_are_checked_for_empty_ground_and_for_one_species():
    rng = np.random.default_rng(0)
    visits = (1 + rng.poisson(2, 144)) * (np.arange(144) < 96)
    counts = {"own": visits + rng.poisson(0.3 * visits), "common": rng.poisson(30 * visits)}
    _, density = fit(grid(12, visits=visits, **counts), ["own", "common"])
    findings = [(f.code, f.level, *f.species) for f in density.verdict.findings]
    assert findings == [("coverage", "caution"), ("one_species", "bad", "own")]


def test_wide_cells_that_overhang_the_area_need_it_for_numbers():
    _, density = fit(count(SOUND, cell_size=18))
    assert em.abundance(density, 1000, ZONE).verdict.codes == ("coverage",)
    numbers = em.abundance(density, 1000, ZONE, study_area=SQUARE)
    assert numbers.verdict.codes == ()
    assert numbers["median"][0] == pytest.approx(90, rel=0.15)


@pytest.mark.parametrize(
    ("terms", "codes"), [("linear", ("misfit",)), ("linear and quadratic", ())]
)
def test_a_response_of_the_wrong_shape_is_a_misfit(terms, codes, tmp_path):
    rng = np.random.default_rng(1)
    depth = rng.standard_normal(625)
    visits = 1 + rng.poisson(3, 625)
    seals = rng.poisson(visits * np.exp(1.5 - depth**2) * rng.gamma(3, 1 / 3, 625))
    cells = grid(25, visits=visits, seal=seals, depth=depth)
    _, density = fit(cells, "seal", covariate_fields="depth", terms=terms)
    assert density.verdict.codes == codes
    if codes:
        assert "Along 'depth'" in density.verdict.findings[0].cause
        density.report(tmp_path / "report.html")
        assert "Residuals of seal" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_bound_that_flattens_the_visits_is_a_misfit_over_space():
    visits = np.where(np.arange(144) < 72, 2, 60)
    assert "misfit" in em.fit_effort(grid(12, visits=visits), bound=1, **BRIEF).verdict.codes


@pytest.mark.slow
def test_a_small_colonys_hotspots_are_above_the_mean():
    scene = Scene(density=0.4 + 8 * bump(40, 60, 4), visits=3000)
    cells = count(scene.sightings(), cell_size=4)
    _, density = fit(cells, draws=100)
    polygons = Polygons.from_wkb(list(cells.geometry), cells.crs).to_crs(CRS)
    cell = polygons.locate(PIXELS * 1000 + ORIGIN)
    pixels = np.bincount(cell, minlength=len(cells))
    is_poor = np.bincount(cell, scene.density, len(cells)) <= scene.density.mean() * pixels
    automatic = em.hotspots(density)
    assert automatic["hotspot"].sum() >= 4
    assert is_poor[automatic["hotspot"]].mean() < 0.1
    assert automatic.verdict.level == "good"
    as_in_the_paper = em.hotspots(density, neighbours=50)
    assert is_poor[as_in_the_paper["hotspot"]].mean() > 0.25
    assert as_in_the_paper.verdict.level == "caution"
