"""Where circuits run: Aer, the matchgate simulator and IBM devices."""
