"""A lock that ends with its process, however that ends."""

import errno
import warnings
from pathlib import Path

from filelock import FileLock, Timeout

UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


class Lock:
    """The operating system's lock on a file. The file itself means nothing, so a killed job leaves no obstacle."""

    def __init__(self, path: Path) -> None:
        # filelock's fallback is a marker file, which would outlive a killed job.
        self._path, self._lock = path, FileLock(path, fallback_to_soft=False)

    def take(self) -> bool:
        """Return False if another holds the lock. Where the file system has no locks, warn and return True."""
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            return False
        except OSError as error:
            if error.errno not in UNSUPPORTED:
                raise
            warnings.warn(
                f"The file system of {self._path.parent} has no locks, so a second process there would go unnoticed.",
                RuntimeWarning,
                stacklevel=2,
            )
        return True

    def release(self) -> None:
        """Give the lock up, if it is held."""
        self._lock.release()
