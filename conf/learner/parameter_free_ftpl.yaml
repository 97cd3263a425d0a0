# FTPL with normal weights on past points. It needs no σ or T (Voitovych, Block, Rakhlin and Shetty).
_target_: simtorch.learners.ParameterFreeFTPL
scale: null  # Multiplies its noise. Default: 1.
