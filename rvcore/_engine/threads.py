"""The one scheduler: it shares blocks of work among threads, with the result of a plain loop."""

import threading
import time
from collections.abc import Callable, Iterable
from typing import TypeVar

Block = TypeVar("Block")
Result = TypeVar("Result")

# Results that may wait behind a slow block, for each thread. Two absorb blocks of uneven cost.
_BACKLOG = 2
# Seconds between looks at a full backlog: less than a block takes, so that little time is lost.
_PAUSE = 1e-4


def run_blocks(
    work: Callable[[Block], Result],
    blocks: Iterable[Block],
    workers: int,
    keep: Callable[[Result], object] | None = None,
    abandon: Callable[[], object] = lambda: None,
) -> None:
    """``for block in blocks: keep(work(block))``, with `work` running in `workers` threads.

    One thread at a time advances `blocks`, and only when it is free to work on the next. So a
    generator of blocks is the place for a step that must run in order, such as reading a bit
    generator that cannot jump. One thread at a time calls `keep`, in the order of the blocks.

    The first exception, Ctrl-C included, is raised here once the blocks in hand are finished.
    `abandon` is called first, and may cut them short.
    """
    if workers <= 1:
        for block in blocks:
            result = work(block)
            if keep:
                keep(result)
        return

    numbered, handing_out, keeping = enumerate(blocks), threading.Lock(), threading.Lock()
    waiting: dict[int, Result] = {}
    next_to_keep = 0

    def take_turn() -> bool:
        nonlocal next_to_keep
        # No thread blocks on another's result: Ctrl-C could leave it waiting for ever.
        if len(waiting) > _BACKLOG * workers:
            time.sleep(_PAUSE)
            return True
        with handing_out:
            taken = next(numbered, None)
        if taken is None:
            return False
        result = work(taken[1])
        if keep:
            with keeping:
                waiting[taken[0]] = result
                while next_to_keep in waiting:
                    keep(waiting.pop(next_to_keep))
                    next_to_keep += 1
        return True

    _repeat_in_threads(take_turn, workers, abandon)


def _repeat_in_threads(
    take_turn: Callable[[], bool], workers: int, abandon: Callable[[], object]
) -> None:
    """In each thread, this one included, until it returns False there or raises anywhere."""
    errors: list[BaseException] = []

    def run() -> None:
        try:
            while not errors and take_turn():
                pass
        except BaseException as error:
            errors.append(error)
            abandon()

    # Threads are not kept between calls: a pool would not survive a fork.
    helpers = [threading.Thread(target=run, daemon=True) for _ in range(workers - 1)]
    try:
        for helper in helpers:
            helper.start()
        run()
        for helper in helpers:
            helper.join()
    except BaseException as error:
        errors.append(error)
        abandon()
        for helper in helpers:
            if helper.is_alive():
                helper.join()
    if errors:
        raise errors[0]
