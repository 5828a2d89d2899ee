"""Bundled samples, borders and place names; README.md gives their origin and licence."""
