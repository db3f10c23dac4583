"""Fermionic operators and states as plain mathematics: terms, matrices and covariances."""
