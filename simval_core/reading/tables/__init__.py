"""Stage 4: the table in a grid, and the role of each column."""
