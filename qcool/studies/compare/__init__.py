"""Cooling beside preparation with no bath.

`study` puts a comparison together, under the conditions that its `setting` holds. `rivals` trains
the `families` that evolve and the circuits of free gates, from the occupations that `starts` finds.
`product` tunes the product state. `rows` measures each method: `circuits` counts its gates, and
`holding` and `robustness` ask what cooling is for. The result is a `comparison` with its
`assumptions`, which `report` and `plots` show.
"""

from qcool.studies.compare.comparison import Comparison
from qcool.studies.compare.study import compare

__all__ = ["Comparison", "compare"]
