"""Cached properties under threads."""

import threading
from concurrent.futures import ThreadPoolExecutor

from rvcore._base.caching import cached


def test_cached_properties_of_two_objects_do_not_wait_for_each_other():
    both_inside = threading.Barrier(2, timeout=30)

    class Waits:
        @cached
        def value(self):
            return both_inside.wait()

    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(lambda waits: waits.value, [Waits(), Waits()])) == [0, 1]
