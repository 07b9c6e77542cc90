"""Instances and plans as JSON, workbooks and folders of CSV files."""
