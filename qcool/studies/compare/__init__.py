"""Cooling beside preparation with no bath.

`study` puts a comparison together in its `setting`. `rivals` tunes the `families` that evolve,
from the `starts`, with a `trainer` on one of the `spaces`. `product` tunes the product state.
`rows` measures each: `circuits` counts gates, and `holding` and `robustness` ask what cooling is
for. The result is a `comparison` with its `assumptions`, which `report` and `plots` show.
"""

from qcool.studies.compare.comparison import Comparison
from qcool.studies.compare.study import compare

__all__ = ["Comparison", "compare"]
