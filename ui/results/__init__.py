"""A run's layers in the project, and what the user can do with them."""
