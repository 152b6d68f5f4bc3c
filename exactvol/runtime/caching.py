"""A cached property without a lock.

Python 3.11's shares one lock between all instances, so threads can deadlock on unrelated polytopes.
Here two threads may both do the work, and the first result is kept.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property:
        def __init__(self, compute: Callable[[Any], Any]) -> None:
            self._compute, self.__doc__ = compute, compute.__doc__

        def __set_name__(self, owner: type, _: str) -> None:
            # Pickling walks the instance's dict, which another thread may be filling, so it gets a copy.
            if owner.__getstate__ is object.__getstate__:
                owner.__getstate__ = lambda instance: vars(instance).copy()

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            return vars(instance).setdefault(self._compute.__name__, self._compute(instance))


__all__ = ["cached_property"]
