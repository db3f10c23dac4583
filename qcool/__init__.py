"""Cool fermions on a quantum computer, checked against exact references."""
