"""Several sources of one species under one penalised likelihood (Renner et al. 2019).

Start at `fit.fit_integrated`, or at `clustering.check_clustering`.

What is given
    settings            what a user can choose, with each default
    sources             a source of records, and a survey
    survey_tables       from a table of sites or visits to a survey
    locate_sources      checks both, and places them in the study area
The likelihood
    likelihood          the weighted sum over sources
    presence            of records: a Poisson or an area-interaction process
    occupancy           of surveys: repeat visits with imperfect detection
    area_interaction    how far the discs around records overlap
    quadrature          the points and areas that stand for the integral
    design              builds each source's columns, and numbers the coefficients
    ground              the part of the study area that a source records in
The fit
    fit                 the steps, in order
    ground_search, gaps finds each source's ground, from the gaps in its records
    bias_curve          chooses where a source's bias bends
    pilot               the quick fit that those two, and `trials`, go by
    interaction_radius  chooses a source's radius
    penalty_selection   chooses the strength of the penalty
    variance, blocks    the covariance, and the spatial blocks of it and of the folds
    diagnostics         refusals and findings
The fit against the data
    residuals, regions  expected against seen, and the test of that over whole regions
    trials              freer fits, to see what a misfit does to the map
    misfit              the findings that follow
What comes out
    estimates, model    what is saved, and how it predicts and refits
    maps                density, bias, occupancy and expected records
The check for clustering
    clustering          simulates from the fit, and tests each source and each pair
    k_function, pairs   the statistic, and the search for close pairs
    envelope            the test over all distances at once
"""
