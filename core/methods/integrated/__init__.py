"""Several sources of one species under one penalised likelihood (Renner et al. 2019)."""
