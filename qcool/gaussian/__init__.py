"""The exact reference for quadratic systems. It knows nothing of circuits."""
