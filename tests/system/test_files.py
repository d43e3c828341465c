import pytest

from ds_spiel import FileError
from ds_spiel.system import files


@pytest.mark.parametrize("text", ["", "Zoë €\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252"])
def test_text_is_read_without_a_word(tmp_path, caplog, text, encoding):
    (path := tmp_path / "a").write_bytes(text.encode(encoding))
    assert (files.read_text(path), caplog.text) == (text, "")


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_wide_text_needs_its_mark(tmp_path, encoding):
    (path := tmp_path / "a").write_bytes("\ufeffZoë €".encode(encoding))
    assert files.read_text(path) == "Zoë €"
    path.write_bytes("Zoë €".encode(encoding))
    with pytest.raises(FileError, match="save it as UTF-8"):
        files.read_text(path)


def test_another_encoding_is_not_guessed_at(tmp_path):
    (path := tmp_path / "a").write_bytes("田中、鈴木。".encode("shift_jis"))
    with pytest.raises(FileError, match="save it as UTF-8"):
        files.read_text(path)
