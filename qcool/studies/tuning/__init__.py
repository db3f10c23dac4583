"""Tuning a cycle for the noise that it will meet.

`ansatz` has the families of cycles, `network` their gate angles, `objective` their predicted
energy with its gradient, and `search` tries them in turn.
"""

from qcool.studies.tuning.search import STARTS, tune
from qcool.studies.tuning.tuned import Tuned

__all__ = ["STARTS", "Tuned", "tune"]
