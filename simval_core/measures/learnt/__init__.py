"""Measures that are learnt from all models' runs together, and so come with the verdict."""
