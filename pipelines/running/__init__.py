"""From a loaded spec to its results: the data, the checks, and the running of steps."""
