"""What a score's size means."""

NEGATIVE = -1e-6  # a score above this may be the solver's error
PLATEAU = 0.01  # trivial densities settle this near to a relative score of 1
