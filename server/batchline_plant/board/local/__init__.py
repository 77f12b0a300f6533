"""The board on one computer: its host, its record, and the files that it starts from."""
