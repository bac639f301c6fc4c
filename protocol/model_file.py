"""The model file: a ZIP of `model.json` and `.npy` arrays, which `numpy.load` opens. No pickle."""

import io
import json
import math
import zipfile
import zlib
from dataclasses import asdict
from operator import index
from os import PathLike
from pathlib import Path
from typing import IO, Any

import numpy as np

from .contraction import Contraction
from .errors import InputError
from .files import replacing
from .mapping import Mapping
from .model import Model, Site
from .reduction import Reduction
from .sites import MAX_SITES, AnyModel, MultiSiteModel

FORMAT = "myoedge-model"
# 4 has one site, and is still written for such a model, so that earlier releases open it.
# 3 lacks the reduction, 2 also the sways, and 1 the contraction and the pools. All open.
VERSION, ONE_SITE_VERSION = 5, 4
HEADER = "model.json"
ARRAYS = ("units", "waveforms", "shapes", "background", "background_shapes", "sections", "whitener")
CONTRACTION_ARRAYS = ("discharges", "amplitudes")
MAX_MEMBER_BYTES = 16 << 20  # more than twice the largest array of the largest model
MAX_BYTES = 4 * MAX_MEMBER_BYTES  # of all sites, which share the channels of that model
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


def save_model(model: AnyModel, path: str | PathLike[str]) -> None:
    with replacing(Path(path)) as scratch:
        scratch.write_bytes(model_bytes(model))


def model_bytes(model: AnyModel) -> bytes:
    if isinstance(model, Model):
        header, arrays = {"version": ONE_SITE_VERSION, **_site_header(model)}, _site_arrays(model)
    else:
        header = {
            "version": VERSION,
            "channels": int(model.channels),
            "highest_number": int(model.highest_number),
            "sites": [
                {"channels": list(map(int, channels)), **_site_header(each)}
                for channels, each in model.sites
            ],
            "mapping": model.mapping and asdict(model.mapping),
        }
        arrays = {
            _folder(number) + name: array
            for number, site in enumerate(model.sites, 1)
            for name, array in _site_arrays(site.model).items()
        }
    text = json.dumps({"format": FORMAT, **header}, indent=1, default=np.ndarray.tolist)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        # A bare ZipInfo has a fixed date, so the same model gives the same bytes.
        archive.writestr(zipfile.ZipInfo(HEADER), text)
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                np.lib.format.write_array(member, array, (1, 0), allow_pickle=False)
    return file.getvalue()


def _folder(site: int) -> str:
    return f"site{site}/"


def _site_header(model: Model) -> dict[str, Any]:
    return {
        "rate_hz": float(model.rate_hz),
        "amplitude_unit": model.amplitude_unit,
        "pooled_rate_hz": [float(rate) for rate in model.pooled_rate_hz],
        "explained": float(model.explained),
        "highest_number": int(model.highest_number),
        "stride": int(model.reduction.stride),
        "mapping": model.mapping and asdict(model.mapping),
    }


def _site_arrays(model: Model) -> dict[str, np.ndarray]:
    arrays = {name: getattr(model, name) for name in ARRAYS}
    arrays |= vars(model.contraction) if model.contraction else {}
    reduction = model.reduction
    others = {"sways": model.sways, "low_pass": reduction.low_pass, "mixer": reduction.mixer}
    return arrays | {name: array for name, array in others.items() if array is not None}


def load_model(path: str | PathLike[str]) -> AnyModel:
    return _read_model(path, path)


def model_from_bytes(content: bytes) -> AnyModel:
    return _read_model(io.BytesIO(content), "the update")


def _read_model(file: str | PathLike[str] | IO[bytes], path: object) -> AnyModel:
    try:
        with zipfile.ZipFile(file) as archive:
            header = _read_header(archive)
            if header["version"] > ONE_SITE_VERSION:
                return _read_sites(archive, header)
            return _read_site(archive, header, header["version"])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"cannot read the model {path}: {error.strerror or error}") from None
    except _DAMAGE as error:
        raise InputError(
            f"{path} is not a myoedge model, or is damaged; make one with 'myoedge calibrate'"
        ) from error


def _read_sites(archive: zipfile.ZipFile, header: dict[str, Any]) -> MultiSiteModel:
    size = sum(member.file_size for member in archive.infolist())
    if size > MAX_BYTES or len(header["sites"]) > MAX_SITES:
        raise ValueError("too large")
    sites = tuple(
        Site(tuple(map(index, each["channels"])), _read_site(archive, each, VERSION, _folder(n)))
        for n, each in enumerate(header["sites"], 1)
    )
    return MultiSiteModel(
        index(header["channels"]), sites, _read_mapping(header), index(header["highest_number"])
    )


def _read_site(
    archive: zipfile.ZipFile, header: dict[str, Any], version: int, folder: str = ""
) -> Model:
    low_hz, high_hz = map(float, header["pooled_rate_hz"])
    return Model(
        rate_hz=float(header["rate_hz"]),
        amplitude_unit=str(header["amplitude_unit"]),
        pooled_rate_hz=(low_hz, high_hz),
        explained=float(header["explained"]),
        highest_number=int(header.get("highest_number", 0)),
        mapping=_read_mapping(header),
        contraction=_read_contraction(archive, folder),
        sways=_read_if_there(archive, f"{folder}sways.npy"),
        reduction=_read_reduction(archive, header, folder) if version >= 4 else Reduction(),
        **{name: _read_array(archive, f"{folder}{name}.npy") for name in ARRAYS},
    )


def _read_mapping(header: dict[str, Any]) -> Mapping | None:
    return Mapping(**header["mapping"]) if header["mapping"] else None


def is_model_file(path: str | PathLike[str]) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return HEADER in archive.namelist()
    except (OSError, *_DAMAGE):
        return False


def _read_contraction(archive: zipfile.ZipFile, folder: str) -> Contraction | None:
    names = [f"{folder}{name}.npy" for name in CONTRACTION_ARRAYS]
    if set(names).isdisjoint(archive.namelist()):
        return None
    return Contraction(*(_read_array(archive, name) for name in names))


def _read_reduction(archive: zipfile.ZipFile, header: dict[str, Any], folder: str) -> Reduction:
    low_pass = _read_array(archive, f"{folder}low_pass.npy")
    return Reduction(int(header["stride"]), low_pass, _read_if_there(archive, f"{folder}mixer.npy"))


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
