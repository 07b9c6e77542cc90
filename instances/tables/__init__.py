"""Instances as CSV files and workbooks, read the way people save them."""
