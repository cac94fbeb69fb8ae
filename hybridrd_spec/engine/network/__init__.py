"""The reactions as data, so that one set of kernels serves every model."""
