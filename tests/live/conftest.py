import pytest

from tests.support.driving import Driver


@pytest.fixture
def drive(cable):
    made = []
    yield lambda **options: made.append(Driver(cable, **options)) or made[-1]
    for driver in made:
        driver.session.close()
        driver.until(lambda d=driver: d.session.recorder.has_closed)
