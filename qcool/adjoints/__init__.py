"""How far a run ends from its target, with the exact derivative by every angle of its cycle.

An *adjoint* runs the cycles forwards, and then carries the cost's derivative back through them. All
derivatives together so take about as long as two more runs. There is one for each kind of state:

    covariance   free fermions in the exact model, after the last cycle or in the steady state
    many_body    interacting fermions in the exact model
    noisy        the compiled circuit under gate noise: of matchgates, or of any gates

A step of the way forwards returns its result together with a *pull-back*: the function that turns
the cost's derivative by that result into its derivative by the step's input. Such a derivative is
called a *slope*, or `by_x` if it is by x.

Each adjoint takes the angles as `controls` describes them. Adjoints only guide a search. Every
figure that qcool reports comes from an engine.
"""
