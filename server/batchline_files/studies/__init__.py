"""A study: several solvers on several instances and seeds, with its figures and its files."""
