"""The compiled part of the annealing. Start at `state`, then `anneal`."""
