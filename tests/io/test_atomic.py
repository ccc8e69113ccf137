import errno
import os
import stat

import pytest

from linfrac.io.atomic import replacing


@pytest.fixture
def old(tmp_path):
    (path := tmp_path / "file").write_bytes(b"old")
    return path


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_failure_leaves_the_old_file_and_nothing_else(old, error):
    def fail_halfway():
        with replacing(old) as file:
            file.write(b"half")
            file.flush()
            raise error

    with pytest.raises(type(error)):
        fail_halfway()
    assert (list(old.parent.iterdir()), old.read_bytes()) == ([old], b"old")


def test_links_and_permissions_are_kept(old):
    old.chmod(0o640)
    (link := old.with_name("link")).symlink_to(old)
    with replacing(link) as file:
        file.write(b"new")
    assert (link.is_symlink(), old.read_bytes(), stat.S_IMODE(old.stat().st_mode)) == (True, b"new", 0o640)


def test_a_new_file_has_the_usual_permissions(old):
    with replacing(new := old.with_name("new")) as file:
        file.close()  # as a text wrapper does
    assert new.stat().st_mode == old.stat().st_mode


def test_a_protected_file_is_not_replaced(old, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: False)  # modes do not bind root
    with pytest.raises(PermissionError), replacing(old):
        pass
    assert old.read_bytes() == b"old"


def test_an_error_names_the_path_that_was_given(tmp_path):
    with pytest.raises(FileNotFoundError) as caught, replacing(tmp_path / "absent" / "file"):
        pass
    assert caught.value.filename == str(tmp_path / "absent" / "file")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_written_to_and_stays(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        with replacing(pipe) as file:
            file.write(b"new")
        assert (reader.read(), pipe.is_fifo()) == (b"new", True)
