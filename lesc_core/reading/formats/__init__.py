"""One reader for each format of arrays. Each gives Datasets whose values stay on disk."""
