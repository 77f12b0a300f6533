"""Repairs what is left of the old plan, around the batches that should stay."""
