"""Serves the plants of `batchline_plant`, whose use cases run in worker processes."""
