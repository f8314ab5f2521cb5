"""When to let events gather before they are sent or committed."""

import time

GATHERING_S = 0.2
FULL_BATCH = 300
"""So many events are not kept waiting for more."""
_PROMPT_BATCHES = 40


class Batching:
    """Lets a burst through at once, and a lasting flood in a few batches a second.

    A batch costs a disk sync and a transaction, which is as much as dozens of events do.
    """

    def __init__(self) -> None:
        self._paid_until = 0.0

    def count(self) -> None:
        """Take note of a batch."""
        now = time.monotonic()
        furthest = now + (_PROMPT_BATCHES + 1) * GATHERING_S
        self._paid_until = min(max(self._paid_until, now) + GATHERING_S, furthest)

    @property
    def pause_s(self) -> float:
        """How long the next batch should gather."""
        return max(self._paid_until - time.monotonic() - _PROMPT_BATCHES * GATHERING_S, 0.0)
