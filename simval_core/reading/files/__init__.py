"""Stage 1: paths, uploads and archives, to named bytes and UTF-8 text."""
