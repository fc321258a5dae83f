"""Stage 3: a column of labels to steps, dates or periods."""
