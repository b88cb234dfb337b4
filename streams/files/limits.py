"""Limits on files. Text tables and JSON lines may be of any length."""

MAX_COLUMNS = 1_000
MAX_DOCUMENT_BYTES = 100_000_000  # a JSON, XML or Parquet file, or a workbook once unpacked
MAX_LINES_IN_A_ROW = 20  # a quoted cell may hold line breaks
MAX_TITLE_ROWS = 50
SAMPLE_BYTES = 16_000_000  # these settle a file's encoding
SAMPLE_ROWS = 5_000  # these settle a table's date order, decimal mark and units
SAMPLE_CHARACTERS = 10_000_000
