"""Rows and columns, in workbooks and in delimited text."""
