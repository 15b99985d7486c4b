"""The functions that `sweep` exports, a file for each. Pickles look for these three classes here."""

from sweep.api.bound import UpperBound
from sweep.api.evaluation import Evaluation
from sweep.api.optimum import OptimalValue

__all__ = ["Evaluation", "OptimalValue", "UpperBound"]
