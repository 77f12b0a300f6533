"""The record of plants: their models, order books, journals and plans."""
