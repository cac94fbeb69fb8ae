"""Single events: the method `ssa`, and the stochastic part of `hybrid`."""
