"""Effort and many species together (Botella et al. 2021)."""
