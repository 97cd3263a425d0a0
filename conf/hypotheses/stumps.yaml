# Decision stumps on the rows of data.path: every feature, every threshold, both signs.
_target_: simtorch.files.stumps
