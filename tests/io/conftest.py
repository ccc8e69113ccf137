import numpy as np
import pytest
from scipy import sparse

from linfrac import io
from linfrac.problem import CORE_AXES


@pytest.fixture
def load(tmp_path):
    """Read text or bytes as if from a file."""

    def load(content, name="model.mps", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return io.read(path, **options)

    return load


@pytest.fixture(scope="session")
def assert_same():
    """Check that two problems have the same labels, and the same numbers bit for bit."""

    def assert_same(actual, expected):
        for key in ("sense", "name", "variable_names", "ub_names", "eq_names"):
            assert getattr(actual, key) == getattr(expected, key), key
        for key in CORE_AXES:
            left, right = getattr(actual, key), getattr(expected, key)
            assert left.shape == right.shape, key
            if sparse.issparse(left):
                right = sparse.csr_array(right)
                np.testing.assert_array_equal(left.indptr, right.indptr, err_msg=key)
                np.testing.assert_array_equal(left.indices, right.indices, err_msg=key)
                left, right = left.data, right.data
            assert left.tobytes() == right.tobytes(), key

    return assert_same
