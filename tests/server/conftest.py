from contextlib import closing

import pytest

from tests.support.calls import GrpcDoor, HttpDoor
from tests.support.databases import KINDS, OwnCluster, new_database


@pytest.fixture(params=[GrpcDoor, HttpDoor], ids=["grpc", "http"])
def door_type(request):
    return request.param


@pytest.fixture
def door(server, door_type):
    return door_type(server)


@pytest.fixture(scope="module", params=KINDS)
def module_database(request, tmp_path_factory):
    return new_database(request.param, tmp_path_factory.mktemp("database"))


@pytest.fixture
def cluster():
    with closing(OwnCluster()) as own:
        yield own
