"""What the planning steps draw on."""
