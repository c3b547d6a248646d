"""What a reader takes at most. Each limit lies well above real use and bounds memory."""

# The start of a file, from which its format and header are told.
HEAD_BYTES = 256 * 1024
# Text is read in blocks of about this size.
BLOCK_BYTES = 4 * 1024 * 1024
# Rows times columns of one block, however short its lines.
BLOCK_CELLS = 1_000_000
# A scan of 26,000 fibre gauges takes 120 kB.
MAX_LINE_BYTES = 16 * 1024 * 1024
# Columns of a time table beside its time, and cracks of a long one.
MAX_CHANNELS = 10_000
# Lines above a table's header.
MAX_PREAMBLE_LINES = 500
# Lines of text among the rows, beyond five for each row.
MAX_TEXT_LINES = 10_000
# A workbook is unpacked and held whole, unlike every other table.
MAX_WORKBOOK_BYTES = 150 * 1024 * 1024
MAX_SHEET_CELLS = 3_200_000
