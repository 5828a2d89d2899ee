"""A link and the user's choices in; the results that belong to them out. No widgets."""
