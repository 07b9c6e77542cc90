"""A clock for heuristics that call on formulation's searches."""

from ...formulation.runtime.clock import Clock, TimeUp
from ..protocol.tracker import Tracker


class TrackerClock(Clock):
    """Ends the search when the tracker says so. Each check is one of the tracker's steps."""

    def __init__(self, tracker: Tracker) -> None:
        super().__init__()
        self._tracker = tracker

    def check(self) -> None:
        if self._tracker.should_stop():
            raise TimeUp
