"""The table editor's conversions, between a plant's messages and the text of its cells."""
