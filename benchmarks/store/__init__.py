"""A results folder: its database, and the tables that are read from it."""
