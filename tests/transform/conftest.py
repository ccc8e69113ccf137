import numpy as np
import pytest

import linfrac
from linfrac.batch.members import Members
from linfrac.job import PRECISIONS, Job
from linfrac.transform.charnes_cooper import homogenise


@pytest.fixture
def program_of():
    """The function from a batch to its Charnes-Cooper program, whose arrays have the batch axis last."""

    def program(batch):
        numpy = linfrac.backend.load("numpy")
        members = Members.of(batch, numpy, 0.0, sparse=False)
        job = Job(numpy, PRECISIONS["float64"], members.inequalities, members.plain, linfrac.kernels.get("log"))
        chunk, everyone = members.chunk(numpy, np.arange(members.count)), np.ones(members.count, bool)
        with numpy.session():
            return homogenise(job, chunk, (chunk.numerator, chunk.denominator), everyone, embedded=False)

    return program
