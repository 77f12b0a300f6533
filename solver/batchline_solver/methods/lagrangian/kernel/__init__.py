"""The compiled part: the orders' and the machines' subproblems, and the subgradient step."""
