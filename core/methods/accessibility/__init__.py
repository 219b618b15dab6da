"""One species' density, corrected for distance to roads (Sicacha-Parada et al. 2021)."""
