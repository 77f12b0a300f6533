"""The working form of a plan, on which orders go on and come off. It makes no choices."""
