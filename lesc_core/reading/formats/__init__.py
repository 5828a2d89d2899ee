"""Paths in, Datasets whose values stay on disk out: one reader for each format of arrays."""
