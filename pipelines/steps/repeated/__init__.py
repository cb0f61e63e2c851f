"""Steps for rows that are not independent."""
