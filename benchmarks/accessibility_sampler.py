"""The nested Laplace approximation against a long run of Hamiltonian Monte Carlo.

The sampler shares the model's definition (mesh, cells, spline basis) but none of its inference:
it is dense, and moves the field, the coefficients and all the hyperparameters together.
"""

from dataclasses import astuple
from itertools import combinations

import harness
import numpy as np
from accessibility_patterns import Truth, moose, read_shapes, thinned, valley
from scipy.interpolate import CubicSpline
from scipy.special import expit

from effortmap.core.data.access import Access
from effortmap.core.geometry.distances import Features
from effortmap.core.geometry.polygons import Polygons
from effortmap.core.io.rasters import open_raster
from effortmap.core.io.study import load_study
from effortmap.core.methods.accessibility.maps import distance_map
from effortmap.core.methods.accessibility.posterior import fit_form
from effortmap.core.methods.accessibility.quadrature import discretise
from effortmap.core.methods.accessibility.settings import AccessibilitySettings
from effortmap.core.methods.accessibility.thinning import FORMS, joint_basis, weight_prior
from effortmap.core.progress import Progress

QUANTITIES = (
    "coefficients",
    "thinning weights",
    "range",
    "field sd",
    "log density",
    "range's interval",
)


def small_problem(distances=1, intercept=-0.3, seed=3):
    study, access = valley()
    settings = AccessibilitySettings(terms="linear", mesh_size=2.0, prior_range=2.0)
    layout = discretise(study, access[:distances], settings, Progress())
    generator = np.random.default_rng(seed)
    _, pixel, km = Truth(study, intercept, 0.5, 6.0, 0.8).draw(generator)
    zeta = np.array([0.6, 0.03])[:distances]
    chance = generator.random(len(pixel))
    return layout, thinned(layout, pixel, km, chance, lambda d: np.exp(-(d**2) @ zeta / 2))


def setesdal(folder):
    """Few real records and a quadratic term, where a Gaussian fits worst. The mesh is coarse."""
    path, progress = folder / "setesdal.gpkg", Progress()
    boundary = Polygons.from_wkb(*read_shapes(path, "boundary"))
    study = load_study(open_raster(str(folder / "elevation.tif"), "elevation"), progress, boundary)
    roads = Access.to_features(Features.from_wkb(*read_shapes(path, "roads"), "roads"), progress)
    access = Access("roads", image=distance_map(study, roads, progress))
    layout = discretise(study, [access], AccessibilitySettings(mesh_size=10.0), progress)
    records = study.locate(moose(path), progress)
    return layout, thinned(layout, records.pixel, records.km, 0, lambda d: np.ones(len(d)))


def finite_elements(mesh):
    """Lumped masses, the stiffness matrix from the hat functions' gradients, and the outline."""
    mass, stiffness = np.zeros(len(mesh.nodes)), np.zeros((len(mesh.nodes),) * 2)
    outline, rim = set(), np.zeros(len(mesh.nodes))
    for corners in mesh.triangles:
        plane = np.column_stack([np.ones(3), mesh.nodes[corners] - mesh.nodes[corners[0]]])
        area, gradients = abs(np.linalg.det(plane)) / 2, np.linalg.inv(plane)[1:]
        mass[corners] += area / 3
        stiffness[np.ix_(corners, corners)] += area * gradients.T @ gradients
        outline ^= set(combinations(sorted(corners), 2))
    for ends in map(list, outline):
        rim[ends] += np.linalg.norm(np.subtract(*mesh.nodes[ends]))
    return mass, stiffness, rim / rim.sum() * np.sqrt(4 * np.pi * mass.sum())


class Target:
    """The exact log posterior. A row of `state` holds the sizes of the Laplacian's eigenvectors,
    the coefficients, the log weights, the log range and the log sd."""

    def __init__(self, layout, pattern, curves):
        mass, stiffness, rim = finite_elements(layout.mesh)
        self.eigenvalues, vectors = np.linalg.eigh(stiffness / np.sqrt(np.outer(mass, mass)))
        vectors /= np.sqrt(mass)[:, None]
        self.level, self.rim = vectors[0, 0], vectors.T * rim @ vectors
        logs = np.linspace(-14, 5, 100)
        operators = (np.diag(k**2 + self.eigenvalues) + k * self.rim for k in np.exp(logs))
        self.logdet = CubicSpline(logs, [np.linalg.slogdet(matrix)[1] for matrix in operators])
        ground = layout.quadrature
        basis = joint_basis(curves, ground.distances)
        self.cells, records = (
            np.hstack([sites.projector @ vectors, sites.terms])
            for sites in (layout.cells, pattern.sites)
        )
        self.points = np.hstack([self.cells[layout.cell], -basis])
        self.records = np.hstack([records, -joint_basis(curves, pattern.distances)])
        self.area, self.field_prior = ground.weight, layout.prior
        self.nodes, self.latent = len(mass), self.cells.shape[1]
        self.size = self.points.shape[1] + 2
        self.information = len(records) / mass.sum() * (np.arange(self.nodes) > 0)
        prior = weight_prior(curves, np.average(basis, axis=0, weights=self.area))
        self.precision = np.concatenate([layout.coefficient_precision(), prior.sd**-2])
        self.centre = np.concatenate([np.zeros(self.latent - self.nodes), prior.mean])

    def linear(self, state):
        """The multipliers of `points`, their scales, and how the modes' log scales move with the
        log range and the log sd.

        A mode is scaled by about its posterior sd, and the state holds the intercept plus the
        constant mode. Without either, the chains stay out of the tail of long ranges.
        """
        kappa, sd = np.sqrt(8) * np.exp(-state[:, -2:-1]), np.exp(state[:, -1:])
        diagonal = kappa**2 + self.eigenvalues + kappa * np.diag(self.rim)
        variance = 4 * np.pi * (kappa * sd / diagonal) ** 2
        shrinkage = 1 / (1 + self.information * variance)
        scale = np.ones((len(state), self.size - 2))
        scale[:, : self.nodes] = np.sqrt(variance * shrinkage)
        linear = state[:, :-2] * scale
        linear[:, self.latent :] = scale[:, self.latent :] = np.exp(state[:, self.latent : -2])
        linear[:, self.nodes] -= self.level * linear[:, 0]
        return linear, scale, (shrinkage * (kappa**2 - self.eigenvalues) / diagonal, shrinkage)

    def field_density(self, modes, log_range, log_sd):
        """The prior's log density, and its derivatives by the modes, the log range and log sd."""
        kappa = np.sqrt(8) * np.exp(-log_range)
        tau = 1 / (np.sqrt(4 * np.pi) * kappa * np.exp(log_sd))

        def operator(x):
            return tau * ((kappa**2 + self.eigenvalues) * x + kappa * x @ self.rim)

        white, logs = operator(modes), np.log(kappa[:, 0])
        squares = (white**2).sum(axis=1)
        value = self.nodes * np.log(tau[:, 0] / np.sqrt(2 * np.pi)) + self.logdet(logs)
        by_kappa = (white * tau * kappa * (2 * kappa * modes + modes @ self.rim)).sum(axis=1)
        by_range = self.nodes - squares + by_kappa - self.logdet(logs, 1)
        return (
            value - squares / 2,
            -operator(white),
            np.column_stack([by_range, squares - self.nodes]),
        )

    def __call__(self, state):
        """The log density, and its gradient."""
        linear, scale, stretches = self.linear(state)
        nodes, prior = self.nodes, self.field_prior
        value, by_modes, hyper = self.field_density(linear[:, :nodes], *state.T[-2:, :, None])
        expected = np.exp(linear @ self.points.T) * self.area
        totals = self.records.sum(axis=0)
        rates = np.exp(state[:, -2:] * [-1, 1]) * [prior.range, 1 / prior.sd]
        rates *= -np.log(prior.probability)
        offsets = state[:, nodes:-2] - self.centre
        offsets[:, 0] = linear[:, nodes]
        value += linear @ totals - expected.sum(axis=1) + (np.log(rates) - rates).sum(axis=1)
        value += (np.log(self.precision / (2 * np.pi)) - offsets**2 * self.precision).sum(
            axis=1
        ) / 2
        value += np.log(scale[:, :nodes]).sum(axis=1)

        score, pull = totals - expected @ self.points, -offsets * self.precision
        score[:, :nodes] += by_modes
        score[:, 0] -= self.level * (score[:, nodes] + pull[:, 0])
        by_scale = (score * linear)[:, :nodes] + 1
        hyper += (by_scale * stretches).sum(axis=2).T + (1 - rates) * [-1, 1]
        score *= scale
        score[:, nodes:] += pull
        return value, np.hstack([score, hyper])


def sample(target, iterations, chains=24, seed=0):
    """Draws (iterations, chains, state), after a warm-up that learns the step and the metric."""
    generator = np.random.default_rng(seed)
    state = 0.1 * generator.standard_normal((chains, target.size))
    state[:, target.latent : -2] -= 2
    state[:, -2] += np.log(2 * target.field_prior.range)
    root, step = np.eye(target.size), 0.01
    for length, warming in ((40, True), (80, True), (160, True), (40, True), (iterations, False)):
        draws = np.empty((length, chains, target.size))
        for draw in draws:
            state, accepted = _leap(target, state, root, step, generator)
            draw[:] = state
            step *= np.exp((accepted - 0.88) / 2) if warming else 1
        if warming and length > 40:
            spread = np.cov(draws[length // 4 :].reshape(-1, target.size).T)
            root = np.linalg.cholesky(0.98 * spread + 0.02 * np.diag(np.diag(spread)))
    return draws


def _leap(target, state, root, step, generator, steps=12):
    momentum = generator.standard_normal(state.shape)
    step = step * generator.uniform(0.3, 1.2, (len(state), 1))
    value, gradient = target(state)
    energy, moved = (momentum**2).sum(axis=1) / 2 - value, state
    with np.errstate(all="ignore"):  # a path that diverges is refused
        for _ in range(steps):
            momentum = momentum + step / 2 * gradient @ root
            moved = moved + step * momentum @ root.T
            value, gradient = target(moved)
            momentum = momentum + step / 2 * gradient @ root
        gain = energy + value - (momentum**2).sum(axis=1) / 2
        accepted = np.log(generator.random(len(state))) < gain
    return np.where(accepted[:, None], moved, state), accepted.mean()


def compare(layout, pattern, form, iterations):
    """For each kind of quantity: the worst error of a mean in sds, the worst relative error of
    an sd, and the sampler's own least effective size. Then both sets of criteria, and the
    sampler's Σ var[log μ] over the records, which is WAIC's number of parameters."""
    fit = fit_form(layout, pattern, form, 0, Progress())
    target = Target(layout, pattern, fit.thinning.curves)
    draws = sample(target, iterations)
    chains = draws.shape[1]
    state = draws.reshape(-1, target.size)
    linear = target.linear(state)[0]
    cells, nodes, latent = layout.cells, target.nodes, target.latent
    log_density = linear[:, :latent] @ target.cells.T
    weights = fit.thinning.draws
    quantities = {
        "coefficients": (
            linear[:, nodes:latent],
            fit.effects,
            np.sqrt(np.diag(fit.covariance.coefficients)),
        ),
        "thinning weights": (linear[:, latent:], weights.mean(axis=0), weights.std(axis=0)),
        "range": (np.exp(state[:, -2:-1]), fit.range_km.mean, fit.range_km.sd),
        "field sd": (np.exp(state[:, -1:]), fit.field_sd.mean, fit.field_sd.sd),
        "log density": (
            log_density,
            cells.values(fit.latent),
            np.sqrt(cells.variances(fit.covariance)),
        ),
    }
    errors = {}
    for name, (values, mean, sd) in quantities.items():
        if values.shape[1]:
            spread = values.std(axis=0)
            by_chain = values.reshape(iterations, chains, -1).mean(axis=0)
            errors[name] = (
                np.max(np.abs(mean - values.mean(axis=0)) / spread),
                np.max(np.abs(sd / spread - 1)),
                np.min(chains * spread**2 / by_chain.var(axis=0, ddof=1)),
            )
    # Where the field is weak, the range's tail is too heavy to have an sd. Its quantiles exist.
    own = np.log([fit.range_km.lower, fit.range_km.median, fit.range_km.upper])
    sampled = np.quantile(state[:, -2], [0.025, 0.5, 0.975])
    shift, widths = abs(own[1] - sampled[1]) / state[:, -2].std(), np.ptp(own) / np.ptp(sampled)
    errors["range's interval"] = (shift, abs(widths - 1), errors["range"][2])
    parameters = (linear @ target.records.T).var(axis=0).sum()
    return errors, fit.criteria, _criteria(target, state, linear), parameters


def _criteria(target, state, linear):
    """DIC, WAIC and LPML straight from the draws; the evidence by bridge sampling."""
    at_records = linear @ target.records.T
    total = (np.exp(linear @ target.points.T) @ target.area).mean()
    at_mean = np.exp(target.points @ linear.mean(axis=0)) @ target.area
    dic = -2 * at_records.mean(axis=0).sum() + 4 * total - 2 * at_mean
    predictive = np.log(np.exp(at_records).mean(axis=0)).sum() - total
    waic = -2 * (predictive - at_records.var(axis=0).sum())
    lpml = -np.log(np.exp(-at_records).mean(axis=0)).sum() - total
    return dic, waic, lpml, _bridge(target, state)


def _bridge(target, state):
    """Meng and Wong's estimate. Half the draws shape a normal, and the other half cross to it."""
    first, second = np.array_split(state, 2)
    centre, root = first.mean(axis=0), np.linalg.cholesky(np.cov(first.T))
    normal = centre + np.random.default_rng(0).standard_normal(second.shape) @ root.T

    def log_ratio(rows):
        white = np.linalg.solve(root, (rows - centre).T)
        constant = np.log(np.diag(root)).sum() + len(root) * np.log(2 * np.pi) / 2
        with np.errstate(all="ignore"):
            return (
                np.nan_to_num(target(rows)[0], nan=-np.inf) + (white**2).sum(axis=0) / 2 + constant
            )

    own, other = log_ratio(second), log_ratio(normal)
    evidence = np.median(own)
    for _ in range(200):
        evidence += np.log(expit(other - evidence).mean() / expit(evidence - own).mean())
    return evidence


def main():
    problems = {
        "One road": (small_problem(), FORMS[1:]),
        "A road and a town": (small_problem(distances=2), FORMS[2:]),
        "Setesdal": (setesdal(harness.DATA / "setesdal"), FORMS[2:]),
    }
    moments, criteria = [], []
    for name, ((layout, pattern), forms) in problems.items():
        for form in forms:
            errors, own, sampled, _ = compare(layout, pattern, form, iterations=500)
            case = [name, len(pattern.distances), form]
            cells = ["{:.2f}, {:.0%}".format(*errors[k]) if k in errors else "" for k in QUANTITIES]
            moments.append([*case, *cells, int(min(size for *_, size in errors.values()))])
            criteria.append([*case, *map("{:.1f} ({:.1f})".format, astuple(own), sampled)])
    case = ["Problem", "Records", "Form"]
    print("The worst error of a mean, in sds, and of an sd:\n")
    harness.print_table([*case, *map(str.capitalize, QUANTITIES), "Effective draws"], moments)
    print("The criteria, with the sampler's in brackets:\n")
    harness.print_table([*case, "DIC", "WAIC", "LPML", "Log evidence"], criteria)


if __name__ == "__main__":
    main()
