"""What is minimised: losses, penalties and constraints, the duality gap, and the theory."""
