"""Counts per cell to effort, density, hotspots and abundance (Ver Hoef et al. 2021)."""
