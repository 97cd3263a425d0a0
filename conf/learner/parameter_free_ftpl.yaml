# A rival that needs no σ, T or μ (Voitovych, Block, Rakhlin and Shetty).
_target_: simtorch.learners.ParameterFreeFTPL
scale: null  # Multiplies its noise. Default: 1.
