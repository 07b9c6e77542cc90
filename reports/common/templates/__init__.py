"""The HTML templates, with their style sheet and script."""
