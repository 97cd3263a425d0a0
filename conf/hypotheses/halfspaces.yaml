# Every way that a line splits a square grid. d = 3.
_target_: simtorch.hypotheses.Halfspaces
side: 8
