"""Performance profiles, from a pandas table or from results as people publish them."""

from .columns import Headings
from .dolan_more import Profile, curves, profile
from .reading import Rules, read_scores

__all__ = ["Headings", "Profile", "Rules", "curves", "profile", "read_scores"]
