"""Why there is no plan, what would help, and how a plan uses the plant, in a planner's words."""
