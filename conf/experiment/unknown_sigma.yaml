# @package _global_
# The price of telling FTPL a wrong σ, and what Appendix C's Hedge over σ recovers.
trials: 512
horizon: 2048
sigma: 0.015625

hypotheses:
  domain_size: 65536

report:
  title: A wrong or unknown σ
  claim: >-
    Told too large a σ, FTPL is unstable on the alternating instance. Told too small a one, it is slow on the realizable
    instance. Hedge over copies with σ, 2σ, 4σ and so on needs only a range, and pays an oracle call for each copy.
  figure: worst

hydra:
  sweeper:
    params:
      instance: realizable,alternating

sweeps:
  - {learner: ftpl, learner.sigma: "1,0.125,0.015625,0.001953125,0.000244140625"}
  - {learner: unknown_sigma, learner.sigma_min: 0.000244140625}
