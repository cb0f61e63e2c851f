"""What the steps on correlation and agreement are built from."""
