"""Large containers that are done with. To free one whole would hold up every session."""

from collections import deque
from typing import Any

FREED_AT_ONCE = 2000

Container = dict[Any, Any] | list[Any] | deque[Any]


class Garbage(list[Container]):
    """No outcome hangs on it. It holds nothing from before the last day's end."""

    def free_some(self) -> None:
        left = FREED_AT_ONCE
        while self and left > 0:
            container = self[-1]
            pop = container.popitem if isinstance(container, dict) else container.pop
            count = min(len(container), left)
            for _ in range(count):
                pop()
            left -= count + 1
            if not container:
                self.pop()
