import pytest

from linfrac.dea.envelopment import working_sets


@pytest.fixture
def in_rounds(monkeypatch):
    """Solve even a small table on working sets, as a large one is."""
    monkeypatch.setattr(working_sets, "_WHOLE_TABLE", 0)
