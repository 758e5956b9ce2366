import pytest

import gradus

TRUST = """
.input knows(from, to).
direct: trust(A, B) :- knows(A, B).
hop: 0.9 :: trust(A, C) :- trust(A, B), knows(B, C).
"""


@pytest.fixture
def program():
    return TRUST


@pytest.fixture
def model():
    with gradus.Model(TRUST, facts={"knows": [("ann", "bo", 0.8), ("bo", "cy", 0.5)]}) as model:
        yield model
