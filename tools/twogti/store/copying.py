"""Copying one commit of an index, while writers go on."""

import hashlib
import os
from pathlib import Path

from twogti import _core
from twogti.errors import UsageError
from twogti.files.source import StrPath
from twogti.store.commit import new_index
from twogti.store.folder import Folder, in_folder, read_manifest
from twogti.store.integrity import files_in
from twogti.store.manifest import MANIFEST_FILE, Manifest, damaged

_CHUNK_BYTES = 4 << 20


def copy_index(path: StrPath, output: StrPath, *, replace: bool = False) -> Manifest:
    """Copies an index's last commit to `output`, and checks every byte on the way.

    The copy appears whole or not at all. With `replace`, it takes an older index's place in one
    step, and those who search that one are not disturbed.
    """
    read_manifest(path)
    if Path(output).resolve().is_relative_to(Path(path).resolve()):
        raise UsageError(f"{output}: a copy must lie outside the index, {path}")
    with new_index(output, replace=replace) as folder:
        manifest, files = in_folder(path, _map_files)
        for name, (file, expected) in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            digest = hashlib.sha256()
            with (folder / name).open("wb") as copy:
                for start in range(0, len(file), _CHUNK_BYTES):
                    digest.update(chunk := file.read(start, min(len(file), start + _CHUNK_BYTES)))
                    copy.write(chunk)
            if digest.hexdigest() != expected:
                raise damaged(str(Path(path, name)), "its checksum does not match")
        (folder / MANIFEST_FILE).write_bytes(manifest.to_bytes())
        # The copy of a private index is private too.
        folder.chmod(folder.stat().st_mode & (Path(path).stat().st_mode | 0o7700))
    return manifest


def _map_files(folder: Folder) -> tuple[Manifest, dict[str, tuple[_core.MappedFile, str]]]:
    """A mapped file outlives a commit that removes it, and takes no descriptor."""
    manifest, files = folder.manifest(with_tokenizer=False), {}
    for name, digest in files_in(folder, manifest).items():
        shown = os.fsencode(folder.name(name))
        files[name] = _core.MappedFile(folder.descriptor, name, shown), digest
    return manifest, files
