"""CSV files and worksheets, read the way people save them."""
