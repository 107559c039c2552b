"""An output folder that is shared with its owner's files.

A manifest lists what was written, with checksums. Only files that are listed and unchanged are
ever removed, and no file is overwritten.
"""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

from .._core.arguments import listing

MANIFEST = ".rpcompendium-files.json"
FORMAT = 1


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _read_manifest(manifest: Path) -> dict[str, str]:
    """Each listed file's checksum, by its relative path."""
    if not manifest.exists():
        return {}
    try:
        stored = json.loads(manifest.read_text(encoding="utf-8"))
        if stored["format"] != FORMAT:
            raise ValueError(f"format {stored['format']} is from another version")
        return dict(stored["files"])
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"cannot read {manifest} ({error}); choose another --out") from None


def _set_aside(path: Path) -> Path:
    """Rename a file to the first free name of the form NAME.earlier-run-1.EXT."""
    number = 1
    while True:
        new = path.with_stem(f"{path.stem}.earlier-run-{number}")
        if not new.exists():
            return path.rename(new)
        number += 1


class OutputFolder:
    def __init__(self, root: Path) -> None:
        if root.exists() and not root.is_dir():
            raise ValueError(f"{root} is a file; --out needs a folder")
        self.root = root.resolve()
        self._written = _read_manifest(self.root / MANIFEST)

    def clear(self) -> list[Path]:
        """Remove the last run's files, reports first. Edited ones are renamed, and returned."""
        kept = []
        for name in sorted(self._written, key=lambda name: "report" not in name):
            path = self.root / name
            if not path.is_file() or not path.resolve().is_relative_to(self.root):
                continue
            if _checksum(path.read_bytes()) == self._written[name]:
                path.unlink()
            else:
                kept.append(_set_aside(path))
            self._remove_empty_folders_above(path)
        self._written = {}
        self._save()
        return kept

    def _remove_empty_folders_above(self, path: Path) -> None:
        for parent in path.parents:
            if parent == self.root or parent.is_symlink() or any(parent.iterdir()):
                break
            parent.rmdir()

    def require_free(self, names: Iterable[str]) -> None:
        taken = []
        for name in names:
            path = self.root / name
            if path.exists() or path.is_symlink():  # a broken link does not "exist"
                taken.append(name)
        if taken:
            raise ValueError(
                f"{self.root} already holds {listing(taken)}, which this command did not write. "
                "Move that away, or choose another --out."
            )

    def write(self, files: dict[str, bytes]) -> None:
        self.require_free(files)
        self._written |= {name: _checksum(content) for name, content in files.items()}
        self._save()  # first, so that an interrupted run's files are still known
        for name, content in files.items():
            path = self.root / name
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                file.write(content)

    def _save(self) -> None:
        self.root.mkdir(parents=True, exist_ok=True)
        draft = self.root / f"{MANIFEST}.new"
        draft.write_text(json.dumps({"format": FORMAT, "files": self._written}), encoding="utf-8")
        draft.replace(self.root / MANIFEST)
