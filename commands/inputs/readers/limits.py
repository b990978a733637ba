"""How large input may be. Each limit lies well above real use, and is checked before the work that it bounds."""

MEGABYTE = 1 << 20

# Delimited text is streamed, so only patience limits it.
MOST_FILE_BYTES = 4096 * MEGABYTE
MOST_UNPACKED_BYTES = 1024 * MEGABYTE
MOST_ARCHIVE_MEMBERS = 10_000

# These are held in memory whole.
MOST_DOCUMENT_BYTES = 32 * MEGABYTE
MOST_JSON_VALUES = 1_500_000
MOST_XML_TAGS = 500_000
MOST_WORKBOOK_BYTES = 256 * MEGABYTE
MOST_WORKBOOK_CELLS = 5_000_000
MOST_PIPED_BYTES = 256 * MEGABYTE
MOST_PARQUET_BYTES = 256 * MEGABYTE
MOST_PARQUET_CELLS = 50_000_000

# A workbook's parser builds a row whole, and so all that is not rows, such as the styles.
MOST_TAGS_AT_ONCE = 150_000
# Real archives and workbooks unpack to some ten times their size, and to less than a tag for each packed byte.
UNPACKED_BYTES_OF_ANY_FILE = 16 * MEGABYTE
MOST_GROWTH = 100
MOST_TAGS_PER_BYTE = 3

MOST_ROW_CHARACTERS = 128 * 1024
MOST_NESTING = 32
MOST_TITLE_ROWS = 50
MOST_PROBLEMS_PER_FILE = 10_000
