"""Steps that reshape, check and summarise rows."""
