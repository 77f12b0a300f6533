"""Plans for the shop floor, and the same read back."""
