# Your own matrix from a file: one hypothesis a row, one point a column.
_target_: simtorch.files.table
path: ???
dim: null  # Default: the VC dimension where that is quick, else log2 of the number of distinct rows.
# How to read the file, where it cannot be detected: see docs/tables.md.
encoding: null
delimiter: null
decimal: null
header: null
index: null
sheet: null
zero_one: null
