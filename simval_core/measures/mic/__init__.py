"""The Markov Information Criterion: the bits that a model needs to encode history."""
