# Your own models' predictions from a file: one model in each column, or in each row.
_target_: simtorch.files.table
path: ???
dim: null  # Default: the VC dimension where that is quick, else log2 of the number of distinct rows.
# What the table holds. Each is detected if it is null: see docs/data.md.
only: null             # The models to play, as in [ets,naive].
ignore: null           # Columns to leave out.
pair_by: null          # The columns that pair a row with its outcome, as in [date,store]. [] pairs rows in order.
model_column: null     # With one row for each model and round, the column that names the model,
forecast_column: null  # and the column that holds its forecast.
models: null           # Whether the rows or the columns are the models.
units: null            # labels if the values are in the labels' units, or game if they run from -1 to +1.
# How to read the file, where it cannot be detected: see docs/tables.md.
encoding: null
delimiter: null
decimal: null
header: null
index: null
sheet: null
zero_one: null
