"""Side questions that diagnosis and promises ask: changed problems, and short runs on them."""
