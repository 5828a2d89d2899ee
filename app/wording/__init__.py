"""A result in, plain text out: short `labels` and whole `sentences`."""
