"""Steps that plan a study, or simulate one."""
