# The rows of data.path with their labels: in file order, shuffled, or from a sliding σ-window.
_target_: simtorch.files.rows
order: file  # file, shuffled or smooth.
