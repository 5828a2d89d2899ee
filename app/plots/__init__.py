"""A result in, a plot out."""
