"""The files of an import."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from mse.support.errors import InputError
from mse.support.files import write_csv, write_text
from operating_models.age_structured.model import AgeStructured
from operating_models.importers import advice_data
from operating_models.importers.starter.script import MODEL_FILE
from operating_models.storage import save_model

STUDY_FILE = "study.py"


def write_import(models: Mapping[Path, AgeStructured], top: Path, script: str, overwrite: bool, figures: bool) -> None:
    """Each OM's files in its own folder, and the study's `script` in `top`. Any refusal comes before the first."""
    for folder in (top, *models, *(each / advice_data.FOLDER for each in models)):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file. Name a folder for the import.")
    paths = [top / STUDY_FILE]
    for folder, model in models.items():
        paths += [folder / name for name in (MODEL_FILE, "notes.txt", *(f"{name}.csv" for name in model.fit.tables))]
        paths += [folder / advice_data.FOLDER / f"{name}.csv" for name in advice_data.NAMES]
        paths += sorted((folder / "figures").glob("*.png")) if figures else []
    if not overwrite and (taken := [path for path in paths if path.exists()]):
        raise InputError(f"{taken[0]} exists. Choose another folder, or replace it with --overwrite.")
    for folder, model in models.items():
        save_model(model, folder / MODEL_FILE, overwrite=True)
        for name, columns in model.fit.tables.items():
            write_csv(folder / f"{name}.csv", pd.DataFrame(dict(columns)))
        _write_advice_data(model, folder / advice_data.FOLDER)
        remarks = [f"WARNING: {each}" for each in model.fit.warnings] + list(model.fit.notes)
        write_text(folder / "notes.txt", "\n\n".join(remarks) + "\n")
    write_text(top / STUDY_FILE, script)
    for folder, model in models.items() if figures else ():
        from mse.plots.style import save
        from operating_models.details.state_space_figures import state_space_figures

        own = state_space_figures(model.fit) if "assessment_residuals" in model.fit.tables else {}
        for name, figure in (model.figures() | own).items():
            save(figure, folder / "figures" / f"{name}.png")


def _write_advice_data(model: AgeStructured, folder: Path) -> None:
    tables = advice_data.advice_tables(model)
    for name in advice_data.NAMES:
        if name in tables:
            write_csv(folder / f"{name}.csv", tables[name])
        else:  # an earlier import's
            (folder / f"{name}.csv").unlink(missing_ok=True)
