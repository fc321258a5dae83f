"""From the runs of a sweep to the parameter values that fit history."""
