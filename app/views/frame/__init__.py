"""A visit in, the page out: header, tabs and sidebar around the open screen."""
