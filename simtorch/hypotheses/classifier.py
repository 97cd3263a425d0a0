"""A scikit-learn classifier as the oracle."""

from typing import Any

import numpy as np

from simtorch.errors import SimtorchError
from simtorch.hypotheses.solver import Solver


class Classifier(Solver):
    """Whatever a scikit-learn classifier can learn on the rows of `features`, and the two constant hypotheses.

    Fitting may miss the best hypothesis, so a run on this class has no bound.

    An oracle call fits a fresh copy, with the weights' signs as labels and their sizes as `sample_weight`.

    Args:
        estimator: A classifier, or a pipeline that ends in one. A `random_state` of None is set to 0.
        features: [X, F] One point a row, in any form that NumPy reads.
        dim: The dimension d, which the learners use to set their constants. Default: F + 1, as for a linear classifier.

    >>> from sklearn.tree import DecisionTreeClassifier
    >>> from simtorch import adversaries, learners, simulate
    >>> trees = Classifier(DecisionTreeClassifier(max_depth=2), [[0.0], [1.0], [2.0]])
    >>> simulate(trees, learners.FTL(), adversaries.Rows([1, -1, 1]), trials=1).summary["best_loss"]["mean"]
    0.0
    """

    def __init__(self, estimator: Any, features: Any, dim: float | None = None) -> None:
        try:
            from sklearn.base import BaseEstimator, clone, is_classifier
            from sklearn.pipeline import Pipeline
            from sklearn.utils.validation import has_fit_parameter
        except ImportError:
            raise SimtorchError("Classifier needs scikit-learn. Install it with: pip install scikit-learn") from None
        if not isinstance(estimator, BaseEstimator) or not is_classifier(estimator):
            raise SimtorchError(f"estimator must be an instance of a scikit-learn classifier, but is {estimator!r}.")
        last, path = estimator, ""
        while isinstance(last, Pipeline):
            name, last = last.steps[-1]
            path += f"{name}__"
        self._weight_key = f"{path}sample_weight"
        if not has_fit_parameter(last, "sample_weight"):
            raise SimtorchError(
                f"{type(last).__name__}.fit takes no sample_weight, and an oracle call is a weighted fit. "
                "Use a classifier that does, such as DecisionTreeClassifier or LogisticRegression."
            )
        # Left as None, a seed would come from NumPy's global generator, and no trial could be replayed.
        unseeded = [
            key for key, value in estimator.get_params().items() if key.endswith("random_state") and value is None
        ]
        self._clone, self._estimator = clone, clone(estimator).set_params(**dict.fromkeys(unseeded, 0))
        self._features = np.array(features)
        if self._features.ndim != 2 or not self._features.size:
            raise SimtorchError(f"features must have one point a row, but has shape {self._features.shape}.")
        self.estimator = " ".join(repr(self._estimator).split())  # For the summary.
        rows, columns = self._features.shape
        super().__init__(self._fit, rows, columns + 1 if dim is None else dim)
        if dim is None:
            self.dim_source = "the number of features plus one, as a stand-in"

    def _fit(self, weights: np.ndarray) -> np.ndarray:
        if (weights >= 0).all() or (weights <= 0).all():  # A constant is best, and many classifiers refuse one class.
            return np.full(len(weights), 1.0 if (weights >= 0).all() else -1.0)
        used = weights != 0
        labels, sizes = np.sign(weights[used]).astype(np.int64), np.abs(weights[used])
        model = self._clone(self._estimator).fit(self._features[used], labels, **{self._weight_key: sizes})
        return np.asarray(model.predict(self._features))
