import errno
import os
import threading

import pytest

import qcool
from qcool.errors import InputError, QcoolError
from qcool.support.files import check_writable, read_text, write_atomically
from tests.cases import chain

TEXT = "é = “5 €”\nb = 2\n"


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252")),
        *(TEXT.encode(name) for name in ("utf-16-le", "utf-16-be")),
        ("\ufeff" + TEXT).encode("utf-16-be"),
        ("\ufeff" + TEXT).encode("utf-8-sig"),
        TEXT[:1].encode("cp1252") + TEXT[1:].encode(),
        *(TEXT.replace("\n", end).encode() for end in ("\r\n", "\r", "\r\r\n")),
        TEXT.encode() + b"\x1a",
    ],
)
def test_text_is_the_same_however_it_was_saved(content, tmp_path):
    (tmp_path / "a").write_bytes(content)
    assert read_text(tmp_path / "a", 100) == TEXT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0", "not a text file"),
        (TEXT.encode("utf-16")[:-1], "damaged utf-16"),
        (b"a" * 101, "past the limit of 100"),
    ],
)
def test_what_is_no_text_is_refused(content, message, tmp_path):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "a", 100)


@pytest.mark.parametrize("name", ["missing", ".", "a" * 300])
def test_an_unreadable_path_is_named(name, tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        read_text(tmp_path / name, 100)


def test_a_pipe_is_read_up_to_the_limit_and_never_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=["abc"], daemon=True).start()
    with pytest.raises(InputError, match="past the limit"):
        read_text(pipe, 2)
    with pytest.raises(InputError, match="a pipe"):
        write_atomically(pipe, "new")


def test_a_result_saved_again_on_windows_opens(tmp_path):
    result, path = qcool.run(chain(), "fock"), tmp_path / "result.json"
    result.save(path)
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert qcool.load_result(path).to_dict() == result.to_dict()


@pytest.mark.parametrize(
    ("fault", "raised"),
    [
        (OSError(errno.ENOSPC, "No space left"), QcoolError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_full_disk_or_ctrl_c_leaves_the_earlier_file_whole(fault, raised, tmp_path, monkeypatch):
    def fail(descriptor):
        raise fault

    write_atomically(tmp_path / "a", "old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_atomically(tmp_path / "a", "new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}


def test_writing_keeps_links_and_permissions(tmp_path):
    target, link = tmp_path / ("a" * 250), tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    write_atomically(link, "é")
    assert link.is_symlink() and target.read_bytes() == "é".encode()
    assert target.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("name", "message"),
    [(".", "is a folder"), ("no/a", "no folder"), ("a" * 300, "cannot be written")],
    ids=["folder", "no folder", "long"],
)
def test_an_unwritable_path_is_refused(name, message, tmp_path):
    with pytest.raises(InputError, match=message):
        check_writable(tmp_path / name)
