"""Simulated annealing on batches with explicit times, under every rule."""
