from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public problems, which is kept outside the project."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the public test data is not beside this checkout, in ../shared/data")
    return SHARED_DATA
