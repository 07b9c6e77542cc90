"""Importing a BDGD filing: the network that a Brazilian distributor reports to ANEEL each year."""
