"""The summary statistics of a series, for many runs at once.

The moment score, the forest, the discriminant, the facts and the estimates all draw on these.
"""
