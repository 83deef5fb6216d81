"""scikit-learn's checks of what a classifier is given, with types."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from ..arrays import Floats, Ints

_validate: Any = validate_data


def fitting_data(classifier: Any, X: Any, y: Any) -> tuple[Floats, Ints, NDArray[Any]]:
    """The features, each trial's class as an index, and the classes."""
    features, y = _validate(classifier, X, y, dtype=np.float64)
    check_classification_targets(y)
    classes, labels = np.unique(y, return_inverse=True)
    if len(classes) < 2:
        raise ValueError("y holds only one class; a classifier needs two or more")
    return features, labels, classes


def predicting_data(classifier: Any, X: Any) -> Floats:
    check_is_fitted(classifier)
    return _validate(classifier, X, reset=False, dtype=np.float64)


def checked_epochs(X: Any) -> Floats:
    epochs = np.asarray(X, float)
    if epochs.ndim != 3 or not epochs.size:
        raise ValueError(f"X must have the shape (trials, channels, samples), not {epochs.shape}")
    if not np.isfinite(epochs).all():
        raise ValueError("X holds NaN or infinity; leave those trials or channels out")
    return epochs
