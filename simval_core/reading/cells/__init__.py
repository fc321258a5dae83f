"""Stage 2: text to a grid of cells, and cells to numbers or labels."""
