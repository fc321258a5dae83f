"""Measures that are learnt from all models' runs together, and so come with the verdict."""


def load_libraries() -> None:
    """Ahead of any thread: two that import the same package at once can find it half made."""
    import scipy.fft  # noqa: F401
    import sklearn.tree  # noqa: F401
