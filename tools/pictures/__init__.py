"""A record of European summers in, the manual's pictures out."""
