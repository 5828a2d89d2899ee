"""Bootstrap, scaling fit, intervals and tests."""
