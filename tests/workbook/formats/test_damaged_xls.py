import struct

import pytest

from tests.support.results import messages
from tests.support.workbooks import hot_mix, write


@pytest.fixture(scope="module")
def sound(libreoffice, tmp_path_factory):
    folder = tmp_path_factory.mktemp("xls")
    original = write(folder / "a.xlsx", hot_mix(("North", 2026, 5)))
    return libreoffice.convert([original], "xls", folder)[0].read_bytes()


def sector(data, pointer):
    """Where the sector starts whose number the file's header holds at `pointer` ([MS-CFB] 2.2)."""
    return 512 * (1 + struct.unpack_from("<i", data, pointer)[0])


def workbook_entry(data):
    return data.index("Workbook".encode("utf-16-le"), sector(data, 48))


def loop_small_sectors(data):
    struct.pack_into("<i", data, workbook_entry(data) + 120, 4000)  # short, so in small sectors
    struct.pack_into("<i", data, workbook_entry(data) + 116, 0)
    struct.pack_into("<i", data, sector(data, 60), 0)


def loop_directory(data):
    struct.pack_into("<2i", data, workbook_entry(data) + 68, 1, 1)


def loop_texts(data):
    """The first text gets a phonetic part whose negative size leads back to its original start."""
    first = data.index(b"Region") - 3
    struct.pack_into("<iHBi", data, first - 4, 2**31 - 1, 0, 4, -7)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [(loop_small_sectors, "sectors"), (loop_directory, "directory"), (loop_texts, "texts")],
)
@pytest.mark.usefixtures("worker_processes")
def test_a_loop_is_refused_as_damage(compute, tmp_path, sound, damage, cause):
    damage(data := bytearray(sound))
    (path := tmp_path / "a.xls").write_bytes(data)
    message = messages(compute(path, input={"timeout_seconds": 10}))
    assert "damaged" in message and cause in message
