"""The compiled part: what orders and machines would do at given prices, and how prices move."""
