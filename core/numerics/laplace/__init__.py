"""Nested Laplace approximations for a Poisson process with a Matérn field.

`matern` is the field's prior. `latent_poisson` approximates the posterior at one range and sd of
the field, and `nested_laplace` integrates over those two. `positive_weights` integrates over
parameters that are too skewed for either.
"""
