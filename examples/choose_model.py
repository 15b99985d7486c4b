"""Choose a classifier of handwritten digits, without scoring every model on every split of the data.

Run it with `python examples/choose_model.py`; it needs scikit-learn. It draws `choose_model.png`.
"""

from typing import Any

from sklearn.base import clone
from sklearn.datasets import load_digits
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import ShuffleSplit
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

import sweep

IMAGES, DIGITS = load_digits(return_X_y=True)
SPLITS = list(ShuffleSplit(200, train_size=300, test_size=200, random_state=0).split(IMAGES))
MODELS = {
    "naive Bayes": GaussianNB(),
    "ridge": RidgeClassifier(),
    **{f"{n}-nearest neighbours": KNeighborsClassifier(n) for n in (1, 3, 9)},
    **{f"SVM, C = {c}": SVC(C=c) for c in (1, 3, 10)},
}


def accuracy(model: Any, split: Any) -> float:
    train, test = split
    return float(clone(model).fit(IMAGES[train], DIGITS[train]).score(IMAGES[test], DIGITS[test]))


if __name__ == "__main__":
    selector = sweep.select(accuracy, MODELS, cases=SPLITS, tolerance=0.002)
    print(selector)
    print(f"Scoring every model on every split would have taken {len(MODELS) * len(SPLITS):,} runs.")
    selector.plot().savefig("choose_model.png", dpi=150)
