# Plays the rows of data.path with their labels: in file order, by date, shuffled, or from a sliding window.
_target_: simtorch.files.rows
order: file  # file, date, shuffled or smooth. With smooth, rows are drawn from a window of a share σ of them.
