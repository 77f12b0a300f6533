"""What is said about an answer, whether in a terminal or in a report."""
