"""What to cool and how: the Experiment, its sections, its operators and its file."""
