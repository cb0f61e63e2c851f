"""What the steps of this family share, and lend to others."""
