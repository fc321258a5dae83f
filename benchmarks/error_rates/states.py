from benchmarks.error_rates.nulls import Row

ROWS: list[Row] = []
