"""What a study says that it needs, beside what the machine has."""

import shutil
from pathlib import Path

from twogti.errors import warn
from twogti.experiment.design import Study
from twogti.experiment.machine import installed_memory
from twogti.experiment.sections import files_of


def check_needs(study: Study, output: Path) -> str:
    """Warns of what the machine is short of. Gives a sentence, if the config states needs."""
    stated = [collection.needs for collection in study.collections]
    if not any(stated):
        return ""
    download, disk, hours = (
        sum(needs.get(key, 0) for needs in stated) for key in ("download_gb", "disk_gb", "hours")
    )
    memory = max(needs.get("memory_gb", 0) for needs in stated)
    existing = next(folder for folder in (output, *output.absolute().parents) if folder.exists())
    used = sum(file.stat().st_size for file in files_of(output))  # by a study that resumes
    room, installed = (shutil.disk_usage(existing).free + used) / 1e9, installed_memory() / 1e9
    if room < disk:
        warn(f"{output} has room for {room:,.0f} GB, and the study needs about {disk:,g} GB")
    if installed < memory:
        warn(f"the machine has {installed:,.0f} GB of memory, and the study needs about {memory:g}")
    parts = {
        f"{download:,g} GB of downloads": download,
        f"{disk:,g} GB of disk (there is room for {room:,.0f})": disk,
        f"{memory:,g} GB of memory (the machine has {installed:,.0f})": memory,
        f"{hours:,g} hours": hours,
    }
    listed = ", ".join(part for part, amount in parts.items() if amount)
    return f"The study needs about {listed}. If it is stopped, the same command resumes it."
