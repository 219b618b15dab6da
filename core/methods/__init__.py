"""The methods. Each has settings, quadrature, likelihood, fit, model and diagnostics."""
