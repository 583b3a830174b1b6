"""What the readers refuse, so that no file can cost unbounded time or memory."""

MAX_LINE_CHARS = 65_536
MAX_LABEL_CHARS = 200
MAX_COLUMNS = 1_000
MAX_SENSORS = 64
#: Devices or quantities that share one table, row by row. Each costs a pass over the file.
MAX_INTERLEAVED = 16
#: The header must be among these first lines.
MAX_TITLE_LINES = 200
MAX_ZIP_MEMBERS = 10_000
#: Real recordings shrink 2 to 30 times. Anything is allowed up to `SMALL_BYTES`.
MAX_EXPANSION = 200
SMALL_BYTES = 10_000_000
#: Twice what the largest logger holds. A .gt3x may expand to this, however small it is.
MAX_LOGGER_BYTES = 8_000_000_000
#: A trial of a public data set is read whole.
MAX_TRIAL_BYTES = 50_000_000
MAX_GAP_DAYS = 31
MIN_RATE_HZ, MAX_RATE_HZ = 1.0, 10_000.0
#: Past this share of unreadable rows, what is left cannot be trusted.
MAX_DAMAGED_SHARE = 0.2
