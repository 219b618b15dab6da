"""The joint model: effort and many species together (Botella et al. 2021).

The method is set out in docs/methods/joint.md. Start reading at `fit.fit_joint`.

Fitting
    settings          what a user can choose, with the defaults
    tally             records as counts by species, cell and pixel
    quadrature        the points over which each cell is integrated
    design            which cells, species and terms take part
    likelihood        the profile likelihood, its gradient and its information
    single_species    each species fitted alone, for a start and for the uncorrected maps
    solve             Newton's method, and the strength of a penalty
    problem           from a design to its maximum, without the species that have none
    standard_errors   the errors of effort and of the coefficients
    scaling           maps with a mean of 1, clamped where they would soar
    fit, chunked_fit  the steps in order, for records that come at once or in chunks
    residuals         the fit against its records, which Map species uses too
    diagnostics       the warnings

Results
    surfaces, smooth  density from coefficients, which Map species uses too
    estimates         what a fit gives
    model             the estimates as the shared tools and the model file know them

The mesh
    mesh, adaptive_mesh   the cells
    cell_size             their default size
    identifiability       the condition number and the guidelines, before a fit
    mesh_plan, design_review, cross_validation
                          the work of `design_mesh`, `check_design` and `choose_cell_size`
"""
