"""Cutting a batch into chunks changes nothing that a user sees, but for the progress bar."""

import sys

import numpy as np
import pytest
import tqdm

import linfrac
import oracle
from linfrac_backends.numpy.compiled import CompiledBackend
from linfrac_backends.numpy.eager import EagerBackend
from solver.evidence import assert_proved

BATCH = oracle.degenerate_batch(5, 45, 6, 3, 1)


@pytest.mark.parametrize("threads", ["1", "3"])
@pytest.mark.parametrize("size", [7, 16])
def test_every_member_keeps_its_place_and_its_evidence(monkeypatch, size, threads):
    whole = linfrac.solve(BATCH)
    monkeypatch.setenv("LINFRAC_THREADS", threads)
    monkeypatch.setattr(EagerBackend, "chunk_size", lambda *_, **__: size)
    in_chunks = linfrac.solve(BATCH)
    assert len(set(whole.status)) >= 4
    np.testing.assert_array_equal(in_chunks.status, whole.status)
    np.testing.assert_allclose(in_chunks.fun, whole.fun, atol=1e-12)
    assert_proved(BATCH, in_chunks)


def test_a_short_last_chunk_on_every_backend(backend, monkeypatch):
    batch = oracle.regular_batch(0, 9)
    whole = linfrac.solve(batch)
    kind = type(linfrac.backend.load(backend.name)) if backend.name != "llvm" else CompiledBackend
    monkeypatch.setattr(EagerBackend if backend.name == "numpy" else kind, "chunk_size", lambda *_, **__: 4)
    np.testing.assert_allclose(backend.solve(batch).x, whole.x, atol=1e-12)


@pytest.fixture
def bars(monkeypatch):
    """The bars that a solve makes, drawn with no delay."""
    made = []

    class Bar(tqdm.tqdm):
        def __init__(self, **options):
            super().__init__(**options | {"delay": 0, "mininterval": 0})
            self.counts = []
            made.append(self)

        def update(self, count):
            self.counts.append(count)
            super().update(count)

    monkeypatch.setattr(tqdm, "tqdm", Bar)
    return made


def test_the_bar_counts_each_member_once_as_it_is_settled(bars, monkeypatch, capsys):
    monkeypatch.setattr(EagerBackend, "chunk_size", lambda *_, **__: 16)
    linfrac.solve([BATCH, oracle.member(BATCH, 0)], progress=True)
    (bar,), printed = bars, capsys.readouterr()
    assert sum(bar.counts) == bar.total == 46
    assert len(bar.counts) > 3
    assert (printed.out, "/46" in printed.err) == ("", True)


@pytest.mark.parametrize(
    ("is_terminal", "index", "options", "count"),
    [
        (True, slice(2), {}, 1),
        (False, slice(2), {}, 0),
        (True, 0, {}, 0),
        (True, slice(2), {"progress": False}, 0),
        (True, slice(2), {"verbose": True}, 0),
    ],
)
def test_the_bar_is_for_a_batch_on_a_terminal(bars, monkeypatch, is_terminal, index, options, count):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    linfrac.solve(oracle.member(BATCH, index), **options)
    assert len(bars) == count
