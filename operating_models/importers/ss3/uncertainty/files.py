"""Finding the files that hold a run's uncertainty. Names may be in any case, and files may be gzipped."""

from pathlib import Path


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError:  # it is absent, or may not be listed
        return []


def _plain_name(path: Path) -> str:
    return path.name.lower().removesuffix(".gz")


def named(folder: Path, name: str) -> Path | None:
    return next((each for each in _entries(folder) if _plain_name(each) == name), None)


def _run_folders(report: Path) -> list[Path]:
    """Stock Synthesis writes its .sso files to a subfolder of that name, if there is one."""
    folder = report.absolute().parent
    return [folder, folder.parent] if folder.name.lower() == "sso" else [folder]


def chain_files(report: Path) -> list[Path]:
    """Each derived_posteriors.sso: beside the report, and in the run's subfolder mcmc."""
    folders = _run_folders(report)
    if inner := named(folders[-1], "mcmc"):
        folders += [inner, inner / "sso"]
    return [found for folder in folders if (found := named(folder, "derived_posteriors.sso"))]


def correlation_files(report: Path) -> list[Path]:
    """The .cor files, which are named after the program and are quicker to read, and then covar.sso."""
    entries = [each for folder in _run_folders(report) for each in _entries(folder)]
    return [each for ending in (".cor", "covar.sso") for each in entries if _plain_name(each).endswith(ending)]
