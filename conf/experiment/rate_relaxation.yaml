# @package _global_
# Theorem 4.1 on a real-valued class, in T and σ, with the printed constants. It shows the cost of the hints.
defaults:
  - override /hypotheses: steps
  - override /learner: relaxation
  - override /adversary: regression

trials: 8  # A long trial's regret is close to its mean.
loss: absolute

hypotheses:
  dim: 2

adversary:
  whole_domain: true

report:
  title: The relaxation's rates on a real-valued class
  claim: >-
    Theorem 4.1 gives regret of order √(dT ln T / σ). With the printed constants, the rate shows once T is far above
    400 d ln T / σ. In a shorter game the hints swamp the data, and regret is nearly linear in T. The data are easy, and
    the same for every σ, as the one run of follow-the-leader shows. So this measures what the learner's own random
    hints cost it, and not how hard a smooth adversary can be.

sweeps:
  - {horizon: "524288,2097152,8388608", sigma: 1}
  - {horizon: 8388608, sigma: "1,0.25,0.0625"}
  - {horizon: 8388608, sigma: 1, learner: ftl}
