"""Nested Laplace approximations for a Poisson process with a Matérn field."""
