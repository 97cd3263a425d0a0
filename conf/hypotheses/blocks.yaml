# Any sign on each of d blocks of points. The paper's lower bounds use this class.
_target_: simtorch.hypotheses.Blocks
domain_size: 1024
dim: 4
active: 1.0  # The leading share of the domain that the blocks cover. All say +1 elsewhere.
