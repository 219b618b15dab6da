"""Each species' density, corrected for distance to roads (Sicacha-Parada et al. 2021).

Start at `fit`, which fits every species under every form of thinning and keeps the best.

    settings              what a user can choose, with the defaults
    distance_rasters      study areas for distances, and the check of a distance raster's unit
    distances             the distances at the records, and at the quadrature's points
    quadrature            the mesh, the points of the integral, and the latent vector's priors
    thinning              the forms of the fall with distance, and their weights' priors
    effort                the curves along rasters of effort that are not distances
    likelihood            the thinned log-Gaussian Cox process, at given weights
    posterior             the integral over the hyperparameters, for one species and form
    information_criteria  DIC, WAIC and LPML
    design_checks         the checks of the records before a fit
    diagnostics           the checks of the result after it
    residuals             the records against what the fit expects
    estimates             the fitted parameters, and predictions from them
    model                 the estimates as they are saved, and how they are fitted again
    maps                  the rasters and the thinning curves of a fit
    access_bias           a test that needs no fit: are the records nearer to roads than the land?
"""
