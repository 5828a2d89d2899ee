"""A field in, its nested excursion sets out: one byte per cell and step."""
