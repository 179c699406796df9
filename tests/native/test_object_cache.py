import pytest

from pipeline.native.object_cache import cached


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NERD_SNIPERS_CACHE", str(tmp_path / "kernels"))
    return tmp_path / "kernels"


def test_what_was_built_is_not_built_again(folder):
    assert cached("key", lambda: b"first") == b"first"
    assert cached("key", lambda: b"second") == b"first"
    assert cached("other", lambda: b"second") == b"second"


@pytest.mark.parametrize("damage", [lambda b: b[:-1], lambda b: b[:-1] + b"?", lambda b: b""])
def test_a_damaged_file_is_rebuilt(folder, damage):
    cached("key", lambda: b"first")
    (path,) = folder.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert cached("key", lambda: b"second") == b"second"


def test_a_file_under_another_key_is_not_used(folder):
    cached("key", lambda: b"first")
    (folder / "key.kernel").rename(folder / "other.kernel")
    assert cached("other", lambda: b"second") == b"second"


def test_a_cache_that_cannot_be_written_is_done_without(folder):
    folder.write_text("a file where the folder should be")
    assert cached("key", lambda: b"first") == b"first"


def test_an_empty_setting_turns_the_cache_off(monkeypatch):
    monkeypatch.setenv("NERD_SNIPERS_CACHE", "")
    cached("key", lambda: b"first")
    assert cached("key", lambda: b"second") == b"second"
