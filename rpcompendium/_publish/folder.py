"""An output folder that is shared with its owner's files.

A manifest lists what was written, with checksums. Only files that are listed and unchanged are
ever removed, and no file is overwritten.
"""

import hashlib
import json
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from .._core.arguments import listing

MANIFEST = ".rpcompendium-files.json"
FORMAT = 1


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


class OutputFolder:
    def __init__(self, root: Path) -> None:
        if root.exists() and not root.is_dir():
            raise ValueError(f"{root} is a file; --out needs a folder")
        self.root = root.resolve()
        self._written: dict[str, str] = {}
        if (manifest := self.root / MANIFEST).exists():
            try:
                stored = json.loads(manifest.read_text(encoding="utf-8"))
                if stored["format"] != FORMAT:
                    raise ValueError(f"format {stored['format']} is from another version")
                self._written = dict(stored["files"])
            except (ValueError, KeyError, TypeError) as error:
                raise ValueError(
                    f"cannot read {manifest} ({error}); choose another --out"
                ) from None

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
                names = (path.with_stem(f"{path.stem}.earlier-run-{i}") for i in count(1))
                kept.append(path.rename(next(new for new in names if not new.exists())))
            for parent in path.parents:
                if parent == self.root or parent.is_symlink() or any(parent.iterdir()):
                    break
                parent.rmdir()
        self._written = {}
        self._save()
        return kept

    def require_free(self, names: Iterable[str]) -> None:
        paths = {name: self.root / name for name in names}
        if taken := [name for name, path in paths.items() if path.exists() or path.is_symlink()]:
            raise ValueError(
                f"{self.root} already holds {listing(taken)}, which this command did not write. "
                "Move that away, or choose another --out."
            )

    def write(self, files: dict[str, bytes]) -> None:
        self.require_free(files)
        self._written |= {name: _checksum(content) for name, content in files.items()}
        self._save()  # first, so that an interrupted run's files are still known
        for name, content in files.items():
            (self.root / name).parent.mkdir(parents=True, exist_ok=True)
            with (self.root / name).open("xb") as file:
                file.write(content)

    def _save(self) -> None:
        self.root.mkdir(parents=True, exist_ok=True)
        draft = self.root / f"{MANIFEST}.new"
        draft.write_text(json.dumps({"format": FORMAT, "files": self._written}), encoding="utf-8")
        draft.replace(self.root / MANIFEST)
