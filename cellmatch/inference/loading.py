"""From a name or a folder to a model that is ready."""

from __future__ import annotations

from functools import cache
from os import PathLike
from pathlib import Path

from cellmatch.bundles import Bundle, bundle_folders, read_bundle, shipped_folder
from cellmatch.errors import InvalidInputError
from cellmatch.inference.link import LinkModel
from cellmatch.inference.model import Model
from cellmatch.inference.paper import PaperModel

DEFAULT_MODEL = "link"


def load_model(folder: str | PathLike[str]) -> Model:
    """Load and check the bundle in a folder, such as one that `cellmatch train` wrote."""
    return model_of(read_bundle(Path(folder)))


def model_of(bundle: Bundle) -> Model:
    return LinkModel(bundle) if bundle.metadata.kind == "link" else PaperModel(bundle)


@cache
def shipped_model(name: str) -> Model:
    folders = bundle_folders(shipped_folder())
    if name not in folders:
        raise InvalidInputError(("model",), f"must be one of {', '.join(folders)}")
    return load_model(folders[name])
