"""``python -m gridmaint``."""

from .cli.main import main

main()
