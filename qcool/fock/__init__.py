"""The exact reference for small interacting systems. It knows nothing of circuits."""
