"""Studies built on the engines: optimisation, error budgets, sweeps, the paper's figures."""
