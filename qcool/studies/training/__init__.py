"""The one trainer, for cooling and its rivals.

    family  ->  controls  ->  adjoint  ->  driver  ->  judge

A *family* is a set of experiments, each named by a vector x. It turns x into the controls of an
adjoint, which returns the cost and its gradient. The `driver` descends from several starts, tries
ever deeper families, and keeps the best so far. It usually trains on a short copy of the system
(`sizes`). An engine then judges the best few at full size (`judge`).

The families that evolve under a Hamiltonian build on `evolution`: `protocols` keep a cycle's shape,
and `layers` are short Trotter circuits. `gates` are layers of a device's own gates, which `growth`
adds and prunes. The rivals' families are in `compare`.
"""
