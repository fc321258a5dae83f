"""Stage 6: tables to a `History` and `Model`s."""
