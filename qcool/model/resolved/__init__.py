"""An experiment as data, resolved once for all engines: cycle, start, observables and target."""
