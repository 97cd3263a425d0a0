# Every labelling of d blocks: the class of the lower bounds.
_target_: simtorch.hypotheses.Blocks
domain_size: 1024
dim: 4
active: 1.0  # The leading share of the domain that the blocks cover. All say +1 elsewhere.
