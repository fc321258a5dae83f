"""Writing a user's output files, so that a failure leaves the earlier ones as they were."""

import contextlib
import errno
import os
import secrets
import stat
from collections.abc import Iterator, Mapping
from pathlib import Path

from simval_core import InputError

# How a system says that a file may be written but not replaced: its folder is locked, it is
# mounted into a container on its own, or on Windows another program has it open.
_IRREPLACEABLE = (errno.EACCES, errno.EPERM, errno.EROFS, errno.EBUSY, errno.EXDEV)


def write(path: str | Path, content: bytes) -> None:
    """Write one file, as `write_together` does."""
    write_together({Path(path): content})


def write_together(files: Mapping[Path, bytes]) -> None:
    """Give each path its content. No file is replaced until all are on the disk in full.

    Each is drafted beside its target and then renamed. A link is followed, and a file keeps its
    permissions. A device or a pipe is written to directly.

    Raises `InputError`, with the path and the system's reason.
    """
    drafts: dict[Path, Path | None] = {}
    with contextlib.ExitStack() as cleanup:
        for path, content in files.items():
            with _explained(path):
                if not _is_stream(path):
                    drafts[path] = _draft(_target(path), content, cleanup)
        for path, content in files.items():
            with _explained(path):
                if path not in drafts:
                    path.write_bytes(content)
                elif not _replaced(_target(path), drafts[path]):
                    _overwrite(path, content)


@contextlib.contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as failure:
        raise InputError(f"{path}: {failure.strerror}. Choose another place to write to.") from None


def _target(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _is_stream(path: Path) -> bool:
    """Whether the path leads to a device, a pipe, or a file that the process already has open.

    /dev/stdout is the last kind when the shell sends it to a file. A new file under that name would
    not be the one that the shell holds.
    """
    try:
        kind = path.stat().st_mode
    except FileNotFoundError:
        return False
    if not stat.S_ISREG(kind) and not stat.S_ISDIR(kind):
        return True
    while not _lists_open_files(_target(path.parent)):
        if not path.is_symlink():
            return False
        path = path.parent / path.readlink()
    return True


def _lists_open_files(folder: Path) -> bool:
    return folder.name == "fd" and folder.parts[1] in ("dev", "proc")


def _draft(target: Path, content: bytes, cleanup: contextlib.ExitStack) -> Path | None:
    """A new file beside the target, or None if its folder takes none. `cleanup` removes it."""
    earlier = None
    if target.exists():
        os.close(os.open(target, os.O_WRONLY))  # a rename would not heed a write-protected file
        earlier = target.stat()
    draft = target.with_name(f".simval-{secrets.token_hex(8)}.part")
    try:
        file = draft.open("xb")  # unlike tempfile's, this has the permissions of any new file
    except OSError as failure:
        if earlier and failure.errno in _IRREPLACEABLE:
            return None
        raise
    cleanup.callback(draft.unlink, missing_ok=True)
    with file:
        if earlier:
            _copy_access(earlier, draft)
        file.write(content)
        file.flush()
        os.fsync(file.fileno())  # a network disk may not report that it is full until now
    return draft


def _copy_access(earlier: os.stat_result, draft: Path) -> None:
    """As far as the user may, and the file system can: Windows has no owners to set."""
    if hasattr(os, "chown"):
        with contextlib.suppress(OSError):
            os.chown(draft, -1, earlier.st_gid)
            os.chown(draft, earlier.st_uid, -1)
    with contextlib.suppress(OSError):
        draft.chmod(stat.S_IMODE(earlier.st_mode))


def _replaced(target: Path, draft: Path | None) -> bool:
    """Put the draft in the target's place, and say whether the system allowed that."""
    if draft is None:
        return False
    try:
        draft.replace(target)
    except OSError as failure:
        if failure.errno in _IRREPLACEABLE and target.exists():
            return False
        raise
    return True


def _overwrite(path: Path, content: bytes) -> None:
    """In place. The file grows first, so that a full disk shows before any old byte is lost."""
    size = path.stat().st_size
    try:
        with path.open("ab") as file:
            file.write(content[size:])
    except BaseException:
        os.truncate(path, size)
        raise
    with path.open("r+b") as file:
        file.write(content[:size])
        file.truncate(len(content))
