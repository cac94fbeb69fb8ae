"""The noise of the mean-field domain, as the chemical Langevin equation gives it."""
