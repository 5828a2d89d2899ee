"""An array as a file labels it in; its axes, dates and place on Earth out."""
