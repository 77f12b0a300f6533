"""Version 1 of the Batchline schema."""
