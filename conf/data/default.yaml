# Your labelled table. docs/data.md has examples, and docs/tables.md the rules for reading it.
path: null       # Default: the Wisconsin breast cancer data, which ships with simtorch.
label: null      # The label's column: its name, its number from 1, or -1 for the last.
positive: null   # The label that becomes +1. All others become -1.
missing: median  # For a missing number, take its column's median, drop the row, or refuse the file.
ignore: null     # Columns to leave out, as in [id,date].
text: null       # Columns to read as categories.
dates: null      # The order in a date such as 01/02/2031: dmy, mdy or ymd.
# How to read the file, where it cannot be detected.
encoding: null
delimiter: null
decimal: null
header: null
index: null
sheet: null
zero_one: null
