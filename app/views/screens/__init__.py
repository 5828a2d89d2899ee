"""The state in, one tab's content out. Each screen is built when first opened."""
