"""Many histories, one verdict: each case is an ordinary comparison, and then they are pooled."""
