"""What is left of large requests when their calls have failed."""

import gc
import weakref

from batchline_server.intake import COLLECT_EVERY, Intake


class Request:
    pass


def test_the_requests_of_failed_calls_do_not_pile_up():
    intake, requests = Intake(max_held_mb=256), weakref.WeakSet()
    gc.disable()  # as good as off, when a few large objects are all that is made
    gc.freeze()  # or each collection would walk all that the tests have loaded
    try:
        for _ in range(10):
            with intake.share() as hold:
                hold(COLLECT_EVERY // 2)
                request = Request()
                request.traceback = request
                requests.add(request)
        assert len(requests) <= 3
    finally:
        gc.unfreeze()
        gc.enable()
