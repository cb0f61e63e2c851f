"""Steps that fit a model, or use one."""
