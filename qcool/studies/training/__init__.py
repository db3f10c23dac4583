"""The one trainer, for cooling and its rivals.

    family  ->  controls  ->  adjoint  ->  driver  ->  judge

A *family* is a set of experiments, each named by a vector x. It turns x into the controls of an
adjoint, which returns the cost and its gradient. The `driver` descends from several starts, tries
ever deeper families, and keeps the best so far. It usually trains on a short copy of the system
(`sizes`). An engine then judges the best few at full size (`judge`).

The families are in `protocols` (cycles that evolve under a Hamiltonian), `gates` (cycles of a
device's gates) and `rivals` (evolution with no bath).
"""
