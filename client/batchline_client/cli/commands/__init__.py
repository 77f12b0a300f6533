"""One module for each command or family. Its `register` declares the flags and what runs."""
