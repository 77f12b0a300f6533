"""An instance in each format but JSON."""
