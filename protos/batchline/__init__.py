"""The Batchline schema and the Python code generated from it."""
