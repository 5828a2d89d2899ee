"""Each site's θ and its replicates in; scaling lines, intervals and tests out."""
