# Your own fixed sequence, from a file with columns x, y and optional hints.
_target_: simtorch.files.sequence
path: ???
# How to read the file, where it cannot be detected: see docs/tables.md.
encoding: null
delimiter: null
decimal: null
header: null
index: null
sheet: null
zero_one: null
