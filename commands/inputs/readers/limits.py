"""How large input may be. Each limit lies well above real use, and is checked before the work that it bounds."""

MEGABYTE = 1 << 20

# Delimited text is streamed, so only patience limits it.
MOST_FILE_BYTES = 4096 * MEGABYTE
MOST_UNPACKED_BYTES = 1024 * MEGABYTE
MOST_ARCHIVE_MEMBERS = 10_000

# These are held in memory whole.
MOST_DOCUMENT_BYTES = 64 * MEGABYTE
MOST_WORKBOOK_BYTES = 256 * MEGABYTE
MOST_WORKBOOK_CELLS = 5_000_000
MOST_PIPED_BYTES = 256 * MEGABYTE

MOST_ROW_CHARACTERS = 128 * 1024
MOST_NESTING = 32
MOST_TITLE_ROWS = 50
MOST_PROBLEMS_PER_FILE = 10_000
