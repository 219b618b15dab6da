"""Markov chain Monte Carlo for a count regression with a spatial field."""
