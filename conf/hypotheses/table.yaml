# Your own matrix from a file: one hypothesis a row and one point a column, or the other way round.
_target_: simtorch.files.table
path: ???
dim: null  # Default: the VC dimension where that is quick, else log2 of the number of distinct rows.
# How to read the file, where it cannot be detected: see docs/tables.md.
models: null  # rows or columns.
units: null   # Beside a data set: labels (its own units) or game (already in [-1, 1]).
ignore: null  # Columns to leave out.
encoding: null
delimiter: null
decimal: null
header: null
index: null
sheet: null
zero_one: null
