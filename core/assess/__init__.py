"""Prediction and its checks, written once for every model.

settings           what a user can choose, with the defaults
predict            maps and values at points, with warnings of extrapolation
interpretation     the 0–1 scale, MESS and permutation importance
response           response curves
scores             AUC, TSS, the Boyce index and deviance
evaluation         those scores for each species, corrected and uncorrected
score_findings     what those scores mean for the verdict
independence       whether the surveys were in the fit
cross_validation   the scores on spatial blocks that are held out
refit              the points to score there, and a model's fit without a fold
log_scores         held-out log scores
record_shares      each species' expected share of its group's records
ranges             thresholds, ranges and richness
priorities         where a visit would teach most
mesh_preview       a quick verdict on a mesh, for the panel
"""
