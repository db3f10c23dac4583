"""Reading text and writing files whole: the one place where qcool touches the disk."""

import codecs
import contextlib
import os
import re
import secrets
from pathlib import Path

from qcool.errors import InputError, QcoolError

_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def read_bytes(path: Path, limit: int) -> bytes:
    """Return the content of a file, or of a pipe, of at most limit bytes."""
    content = bytearray()
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            while size <= limit and (chunk := file.read(2**20)):
                content += chunk
                size = max(size, len(content))
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read: {cause}. Check the path.") from None
    if size > limit:
        raise InputError(f"{path} is past the limit of {limit:,} bytes. Check the path.")
    return bytes(content)


def read_text(path: Path, limit: int) -> str:
    """Return the text of a file of at most limit bytes, however it was saved."""
    return decode_text(read_bytes(path, limit), path)


def decode_text(content: bytes, path: Path) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or else Windows-1252, with any line ends turned into \\n."""
    encodings = [name for mark, name in _ENCODINGS.items() if content.startswith(mark)][:1]
    if not encodings and 0 in content[:2]:
        encodings = ["utf-16-le" if content[0] else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        with contextlib.suppress(UnicodeDecodeError):
            text = content.decode(encoding).lstrip("\ufeff").removesuffix("\x1a")
            if "\0" not in text:
                return re.sub(r"\r{0,2}\n|\r", "\n", text) if "\r" in text else text
    raise InputError(f"{path} is not text in an encoding that qcool reads. Save it as UTF-8.")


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
