import pytest
from rig import Rig


@pytest.fixture
def rig(tmp_path):
    rig = Rig(tmp_path)
    yield rig
    rig.close()


@pytest.fixture(scope="module")
def module_rig(tmp_path_factory):
    rig = Rig(tmp_path_factory.mktemp("module"))
    yield rig
    rig.close()
