import pytest
from pydantic import TypeAdapter

from scenarios.readers.wind.reading import read_wind
from scenarios.readers.wind.spec import WindSpec

ORLANDO = (28.43, -81.32)


@pytest.fixture
def read(tmp_path):
    """Read a `wind` key whose `file` or `track` is the text given, if one is."""

    def read(text=None, key="file", centre=ORLANDO, **keys):
        if text is not None:
            (tmp_path / "given.txt").write_text(text, encoding="utf-8")
            keys[key] = "given.txt"
        return read_wind(TypeAdapter(WindSpec).validate_python(keys), tmp_path, centre)

    return read
