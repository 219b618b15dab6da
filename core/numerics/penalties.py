"""The names of the penalties, in the order that users' scripts rely on."""

NO_PENALTY = "none"
LASSO = "lasso"  # λ Σ |x|
ADAPTIVE_LASSO = "adaptive lasso"  # λ Σ |x| / |a pilot fit's x|
RIDGE = "ridge"  # ½ λ Σ x²
PENALTIES = (NO_PENALTY, LASSO, ADAPTIVE_LASSO, RIDGE)
