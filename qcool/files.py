"""Reading text and writing files whole: the one place where qcool touches the disk."""

import os
import secrets
from pathlib import Path

from qcool.errors import InputError, QcoolError


def read_text(path: Path, limit: int) -> str:
    """Return the text of a file of at most limit bytes."""
    try:
        if (size := path.stat().st_size) > limit:
            raise InputError(f"{path} has {size:,} bytes, past the limit of {limit:,}.")
        return path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not text. Save it as UTF-8.") from None


def check_writable(path: Path) -> None:
    """Refuse, before any work is done for it, a file that could not be written."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file.")
    if not path.parent.is_dir():
        raise InputError(f"{path} cannot be written: there is no folder {path.parent}. Create it.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"{path} cannot be written: its folder is read-only. Choose another.")


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write a file so that an interruption or a full disk leaves the earlier one whole."""
    check_writable(path)
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise QcoolError(
            f"{path} was not written: {error.strerror}. Any earlier file there is unchanged."
        ) from None
    finally:
        draft.unlink(missing_ok=True)
