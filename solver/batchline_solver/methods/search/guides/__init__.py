"""Guides search in a simplified shop, where a move is cheap to price.

What they find is only a draft. The annealing kernel times it under all the rules, and the plan
that comes of it decides how much more time the guide gets. `choice.py` says which are tried where.
"""
