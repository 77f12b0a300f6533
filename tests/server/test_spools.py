"""Bytes come out of spools, frames and wrappers as they went in."""

import math
import tempfile
from pathlib import Path

import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from batchline.v1 import job_service_pb2 as job_pb
from batchline.v1 import scheduler_service_pb2 as pb
from batchline_server import outlines, spools
from batchline_server.encoding import Encoding, decode
from batchline_server.spools import PIECE_BYTES, Spool, spooled
from batchline_server.workers.answers import response_of
from batchline_server.workers.process import Task
from batchline_server.workers.tasks import result_of
from batchline_server.workers.wire import FrameReader, Kind, frame
from batchline_server.wrappers import unwrap, wrap
from tests.support.encodings import nested
from tests.support.strategies import examples

BYTES = st.binary(max_size=20)
LARGE = bytes(range(251)) * (PIECE_BYTES // 50)


@examples(50)
@given(st.lists(BYTES, max_size=3), st.integers(0, 60), st.integers(0, 60))
def test_spools_are_joined_and_cut_as_bytes_are(parts, start, stop):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(spools, "PIECE_BYTES", 7)
        spool, data = sum(map(spooled, parts), Spool()), b"".join(parts)
        cut = spool.cut(start, stop)
        assert (bytes(cut), len(cut)) == (data[start:stop], len(data[start:stop]))
        assert all(0 < len(piece) <= 7 for piece in spool.pieces())
        assert spool.digest() == Spool(data).digest() != Spool(data + b"\0").digest()


@examples(50)
@given(st.lists(st.tuples(st.sampled_from(Kind), BYTES), max_size=4), st.integers(1, 40))
def test_frames_are_read_however_the_pipe_cuts_them(frames, step):
    data, reader = b"".join(frame(*each) for each in frames), FrameReader()
    read = [each for at in range(0, len(data), step) for each in reader.feed(data[at : at + step])]
    assert [(kind, bytes(body)) for kind, body in read] == frames


def test_a_file_has_no_name_and_goes_with_its_last_reader(tmp_path, monkeypatch):
    def open_files():
        links = Path("/proc/self/fd").iterdir()
        return sum(link.resolve().is_relative_to(tmp_path) for link in links)

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    middle = spooled(LARGE).cut(5, 9)
    assert (bytes(middle), open_files(), list(tmp_path.iterdir())) == (LARGE[5:9], 1, [])
    middle.discard()
    assert open_files() == 0


def test_without_a_temporary_folder_a_spool_stays_in_memory(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    assert bytes(spooled(LARGE)) == LARGE
    assert caplog.messages == ["large message kept in memory"]


def test_a_disk_that_fills_up_midway_loses_nothing():
    process = psutil.Process()
    limits = process.rlimit(psutil.RLIMIT_FSIZE)
    process.rlimit(psutil.RLIMIT_FSIZE, (PIECE_BYTES + 99, limits[1]))
    try:
        spool = spooled(LARGE)
    finally:
        process.rlimit(psutil.RLIMIT_FSIZE, limits)
    assert bytes(spool) == LARGE


@pytest.mark.parametrize("length", [0, 123, 124, 20_000, 1 << 21])
def test_wrapping_is_as_protobuf_does_it(length):
    message = pb.SolveResponse(method="x" * length)
    wrapped = wrap(Spool(message.SerializeToString()))
    assert bytes(wrapped) == pb.StreamSolveResponse(response=message).SerializeToString()
    assert bytes(unwrap(wrapped + Spool(b"\x10\x01"))) == message.SerializeToString()


def test_a_request_is_unwrapped_whole_however_its_sender_ordered_the_fields():
    parts = [pb.SolveRequest(instance={"name": "north"}), pb.SolveRequest(cold_start=True)]
    tags = job_pb.SubmitJobRequest(request_id="run-1", labels={"a": "b"}).SerializeToString()
    first, second = (nested(part.SerializeToString(), 1) for part in parts)
    how = Encoding(job_pb.SubmitJobRequest.DESCRIPTOR.full_name)
    request = unwrap(Spool(decode(b"\x48\x01" + tags + second + tags + first, how, {})))
    expected = pb.SolveRequest(instance={"name": "north"}, cold_start=True)
    assert pb.SolveRequest.FromString(bytes(request)) == expected
    assert not unwrap(Spool(decode(tags, how, {})))


@pytest.mark.parametrize("interruption", [None, pb.STOP_REASON_SHUTDOWN])
def test_a_large_answer_keeps_its_bulk_when_the_server_adds_why_it_ended(interruption):
    plan = pb.SolveResponse(status=pb.STATUS_FEASIBLE, stop_reason=pb.STOP_REASON_CANCELLED)
    plan.orders.add(order="x" * PIECE_BYTES)
    sent = result_of(pb.CompareResponse(results=[{"response": plan}]))
    assert len(sent.outline()) < 100
    task = Task(Kind.COMPARE, Spool(), math.inf, 1, answered=True, interruption=interruption)
    task.best, task.outline = spooled(sent.data), Spool(sent.outline())
    whole = response_of(task, outlines.pb.CompareResponse).whole
    plan.stop_reason = interruption or plan.stop_reason
    assert pb.CompareResponse.FromString(bytes(whole)).results[0].response == plan
    assert (whole is task.best) == (interruption is None)
