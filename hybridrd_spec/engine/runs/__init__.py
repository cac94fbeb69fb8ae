"""One run under any method, from its settings and its start to its samples."""
