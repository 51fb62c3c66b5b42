"""Files that another program holds open, as Excel does on Windows."""

import errno
import os
from pathlib import Path


def hold(monkeypatch, *names):
    """Files of these names, once they exist, can be neither replaced nor deleted."""

    def guarded(action):
        def act(*paths, **options):
            if Path(paths[-1]).name in names and os.path.exists(paths[-1]):
                raise PermissionError(errno.EACCES, "Permission denied", str(paths[-1]))
            return action(*paths, **options)

        return act

    for name in ("replace", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }
