"""The joint model extended: effort inside cells, flexible responses, and shared shrinkage."""
