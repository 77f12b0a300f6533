"""The planning board: a page in the browser, and the loopback server behind it.

The page only draws and asks. Every verdict, figure and plan comes from the scheduler's own calls.
"""
