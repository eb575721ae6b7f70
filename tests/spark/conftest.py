import pytest


@pytest.fixture(scope="module")
def spark():
    from tests import clusters

    with clusters.session() as spark:
        yield spark
