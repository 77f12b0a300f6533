"""The compiled part of the guides."""
