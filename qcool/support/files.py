"""Reading text and writing files whole: the one place where qcool touches the disk."""

import codecs
import os
import re
import secrets
import shutil
from pathlib import Path

from qcool.errors import InputError, QcoolError

_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS_1252 = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}
"""What each byte that is no part of UTF-8 stands for, by its surrogate escape."""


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
    encoding = next((name for mark, name in _ENCODINGS.items() if content.startswith(mark)), None)
    if encoding is None and 0 in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8", "strict" if encoding else "surrogateescape")
    except UnicodeDecodeError:
        raise InputError(f"{path} is damaged {encoding} text. Save it as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Check the path, or save it as UTF-8.")
    if not text.isascii():
        text = text.translate(_WINDOWS_1252).lstrip("\ufeff")
    if "\r" in text:
        text = re.sub(r"\r{1,2}\n|\r", "\n", text)
    return text.removesuffix("\x1a")


def check_writable(path: Path) -> None:
    """Refuse, before any work is done for it, a file that could not be written."""
    try:
        folder = Path(os.path.realpath(path)).parent
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file.")
        if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            raise InputError(f"{path} is read-only, a device or a pipe. Name another file.")
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another.") from None
    if not folder.is_dir():
        raise InputError(f"{path} cannot be written: there is no folder {path.parent}. Create it.")
    if not os.access(folder, os.W_OK):
        raise InputError(f"{path} cannot be written: its folder is read-only. Choose another.")


def make_folder(path: Path, option: str, *, parents: bool = False) -> None:
    """Create the folder that an option names, unless it is there."""
    try:
        path.mkdir(parents=parents, exist_ok=True)
    except OSError as error:
        fix = "name a folder, inside one that exists"
        raise InputError(f"{option} {path} cannot be a folder: {error.strerror}; {fix}.") from None


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write a file so that an interruption or a full disk leaves the earlier one whole."""
    check_writable(path)
    target = path.resolve()
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise QcoolError(
            f"{path} was not written: {error.strerror}. Any earlier file there is unchanged."
        ) from None
    finally:
        draft.unlink(missing_ok=True)
