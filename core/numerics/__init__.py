"""Solvers and samplers that know no ecology.

Optimisation: `newton`, `lasso`, `lasso_path`, `path_policy`. Linear algebra: `dense_factors`,
`sparse_factors`. Uncertainty: `sandwich`, `laplace`, `mcmc`. Bases: `isplines`.
"""
