"""Markov chain Monte Carlo for a count regression with a spatial field.

Start at `sampler.sample_field`. `target` states the posterior, from `count_likelihood` and `car`.
`chain` schedules the `moves`, whose shapes come from `proposals`. `convergence` judges the draws.
"""
