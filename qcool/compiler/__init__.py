"""From an Experiment to a circuit. It knows nothing of the reference engines."""
