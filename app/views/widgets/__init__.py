"""The state in; the controls, cards and linked maps that screens are made of out."""
