# Follow-the-leader: the best hypothesis so far.
_target_: simtorch.learners.FTL
