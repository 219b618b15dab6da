"""Map species: the joint model with effort inside cells, flexible responses and a shared prior.

The method is set out in docs/methods/mapspecies.md. Start reading at `fit.fit_sample`.

    settings      what a user can choose, with the defaults
    on_rasters    the way in from rasters, and the maps of effort
    on_fields     the way in from points that carry their covariates as fields
    sample        the sites, counts and background that both ways lead to
    basis         the columns of the design matrix, and their prior spreads
    quadrature    the cells, and the points over which each is integrated
    prior         the Gaussian prior, and how it is learnt from the other species
    likelihood    the objective, its mode, and the Laplace approximation
    fit           the steps from a sample to the estimates
    held_out      each species' skill on blocks of ground that a refit did not see
    standing      that skill beside its records and its interval
    diagnostics   the warnings
    estimates     what a fit gives
    model         the estimates as the shared tools and the model file know them
"""
