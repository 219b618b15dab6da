"""Counts per cell to effort, density, hotspots and abundance (Ver Hoef et al. 2021).

Start at `fit`, which runs the two stages: effort from visits, then density given that effort.

    settings      what a user can choose, with the defaults
    hexagons      records to counts in hexagons; `visits` says which records make one visit
    sightings     the animals in each record, and the audit that all methods share
    lone_species  the check for visits that are known through too few species
    saturation    the check for visits that cannot be told apart
    stacks        the check for counts that hinge on one spot or one source
    ground        the check for ground with no record
    quadrature    the cells: their areas and their graph of neighbours
    covariates    one value of each covariate for each cell, and the design matrix
    likelihood    both stages' equations, and which empty cells are zeros
    diagnostics   the checks of the counts before a fit, and of the draws after it
    residuals     what a fit expects, against what was seen
    model         the saved posterior draws; `cell_surface` lets them be scored as a map
    summary       draws to means, modes and intervals
    hotspots      cells whose density is both high and well known
    abundance     a known total shared among zones; `overlay` cuts the cells to them
"""
