"""The methods. Each has the same files: settings, quadrature, likelihood, fit, model, diagnostics."""
