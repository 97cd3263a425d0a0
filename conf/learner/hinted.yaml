# Algorithm 3: the relaxation, where the adversary announces K possible points (hints) for each round.
_target_: simtorch.learners.Hinted
copies: 2  # Of the hints. The paper takes 2; its proof needs only 1.
samples: null  # Draws from each future round's hints (Theorem 5.1). Default: every hint once.
