"""Filling a results folder: running a study, proving references and merging folders."""
