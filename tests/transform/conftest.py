import pytest

from backends.stages import chunk_of
from linfrac.batch.members import is_plain
from linfrac.transform.charnes_cooper import Form, homogenise
from linfrac_backends.numpy.eager import EagerBackend


@pytest.fixture
def program_of():
    """The function from a batch to its Charnes-Cooper program, whose arrays have the batch axis last."""

    def program(batch):
        engine, form = EagerBackend(), Form(batch.b_ub.shape[-1], is_plain(batch))
        with engine.session():
            return homogenise(engine, form, chunk_of(batch, engine), embedded=False)

    return program
