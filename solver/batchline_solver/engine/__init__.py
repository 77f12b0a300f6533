"""Runs the methods on a problem, within a time limit, and vouches for what comes out."""
