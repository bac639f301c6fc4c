"""The model file: a ZIP of `model.json` and `.npy` arrays, which `numpy.load` opens. No pickle."""

import io
import json
import math
import zipfile
import zlib
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import IO, Any

import numpy as np

from .contraction import Contraction
from .errors import InputError
from .files import replacing
from .mapping import Mapping
from .model import Model
from .reduction import Reduction

FORMAT = "myoedge-model"
# 3 lacks the reduction, 2 also the sways, and 1 the contraction and the pools. All open.
VERSION = 4
HEADER = "model.json"
ARRAYS = ("units", "waveforms", "shapes", "background", "background_shapes", "sections", "whitener")
CONTRACTION_ARRAYS = ("discharges", "amplitudes")
MAX_MEMBER_BYTES = 16 << 20  # more than twice the largest array of the largest model
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    TypeError,
    ValueError,
    OverflowError,
    RuntimeError,
)


def save_model(model: Model, path: str | PathLike[str]) -> None:
    with replacing(Path(path)) as scratch:
        scratch.write_bytes(model_bytes(model))


def model_bytes(model: Model) -> bytes:
    header: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "rate_hz": float(model.rate_hz),
        "amplitude_unit": model.amplitude_unit,
        "pooled_rate_hz": [float(rate) for rate in model.pooled_rate_hz],
        "explained": float(model.explained),
        "highest_number": int(model.highest_number),
        "stride": int(model.reduction.stride),
        "mapping": model.mapping and asdict(model.mapping),
    }
    text = json.dumps(header, indent=1, default=np.ndarray.tolist)
    arrays = {name: getattr(model, name) for name in ARRAYS}
    arrays |= vars(model.contraction) if model.contraction else {}
    reduction = model.reduction
    others = {"sways": model.sways, "low_pass": reduction.low_pass, "mixer": reduction.mixer}
    arrays |= {name: array for name, array in others.items() if array is not None}
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        # A bare ZipInfo has a fixed date, so the same model gives the same bytes.
        archive.writestr(zipfile.ZipInfo(HEADER), text)
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                np.lib.format.write_array(member, array, (1, 0), allow_pickle=False)
    return file.getvalue()


def load_model(path: str | PathLike[str]) -> Model:
    return _read_model(path, path)


def model_from_bytes(content: bytes) -> Model:
    return _read_model(io.BytesIO(content), "the update")


def _read_model(file: str | PathLike[str] | IO[bytes], path: object) -> Model:
    try:
        with zipfile.ZipFile(file) as archive:
            header = _read_header(archive)
            low_hz, high_hz = map(float, header["pooled_rate_hz"])
            return Model(
                rate_hz=float(header["rate_hz"]),
                amplitude_unit=str(header["amplitude_unit"]),
                pooled_rate_hz=(low_hz, high_hz),
                explained=float(header["explained"]),
                highest_number=int(header.get("highest_number", 0)),
                mapping=Mapping(**header["mapping"]) if header["mapping"] else None,
                contraction=_read_contraction(archive),
                sways=_read_if_there(archive, "sways.npy"),
                reduction=_read_reduction(archive, header),
                **{name: _read_array(archive, f"{name}.npy") for name in ARRAYS},
            )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"cannot read the model {path}: {error.strerror or error}") from None
    except _DAMAGE as error:
        raise InputError(
            f"{path} is not a myoedge model, or is damaged; make one with 'myoedge calibrate'"
        ) from error


def is_model_file(path: str | PathLike[str]) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return HEADER in archive.namelist()
    except (OSError, *_DAMAGE):
        return False


def _read_contraction(archive: zipfile.ZipFile) -> Contraction | None:
    names = [f"{name}.npy" for name in CONTRACTION_ARRAYS]
    if set(names).isdisjoint(archive.namelist()):
        return None
    return Contraction(*(_read_array(archive, name) for name in names))


def _read_reduction(archive: zipfile.ZipFile, header: dict[str, Any]) -> Reduction:
    if header["version"] < 4:
        return Reduction()
    low_pass, mixer = _read_array(archive, "low_pass.npy"), _read_if_there(archive, "mixer.npy")
    return Reduction(int(header["stride"]), low_pass, mixer)


def _read_if_there(archive: zipfile.ZipFile, name: str) -> np.ndarray | None:
    return _read_array(archive, name) if name in archive.namelist() else None


def _read_header(archive: zipfile.ZipFile) -> dict[str, Any]:
    header = json.loads(_read_member(archive, HEADER))
    if header["format"] != FORMAT:
        raise ValueError("another format")
    if header["version"] > VERSION:
        raise InputError(
            f"it has model version {header['version']}, and this release reads up to {VERSION}; "
            "upgrade myoedge"
        )
    return header


def _read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    if archive.getinfo(name).file_size > MAX_MEMBER_BYTES:
        raise ValueError(f"{name} is too large")
    return archive.read(name)


def _read_array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    content = _read_member(archive, name)
    stream = io.BytesIO(content)
    np.lib.format.read_magic(stream)
    shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    if math.prod(shape) * dtype.itemsize > len(content):
        raise ValueError(f"{name} claims more than it holds")
    return np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
