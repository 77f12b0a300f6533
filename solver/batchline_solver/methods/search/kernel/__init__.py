"""The compiled inner loop of the search. `layout` describes the memory that it works on."""
