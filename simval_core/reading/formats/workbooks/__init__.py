"""Where a workbook's cells lie, found without building its sheets.

calamine holds a sheet as the full rectangle around its cells, and aborts the process if that does
not fit in memory. So each format is scanned first, and calamine gets a copy without stray cells.
"""
