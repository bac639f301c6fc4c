"""One module per recording format. Each has `open_contents(path, hints) -> Contents`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Format:
    title: str
    module: str  # imported only when such a file is opened, since some libraries load slowly
    suffixes: tuple[str, ...]


AUDIO_SUFFIXES = (".wav", ".flac", ".ogg", ".opus", ".mp3", ".aif", ".aiff", ".au", ".caf", ".w64")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".asc")
NAMED_ARRAYS = ("matlab", "npy")  # modules whose files may hold more than the channels they give

RAW = Format("raw binary", "binary", ())  # known only by the user's options
OPEN_EPHYS = Format("Open Ephys", "open_ephys", (".oebin",))  # also given as its folder
SESSION = Format("a session", "session", (".session",))  # also known by its content
FORMATS = (
    Format("WFDB", "wfdb", (".hea",)),
    Format("EDF or BDF", "edf", (".edf", ".bdf")),
    Format("audio", "audio", AUDIO_SUFFIXES),
    Format("MATLAB", "matlab", (".mat",)),
    Format("NumPy", "npy", (".npy", ".npz")),
    Format("text", "text", TABLE_SUFFIXES),
    Format("OTB", "otb", (".otb+",)),
    Format("Intan", "intan", (".rhd", ".rhs")),
    Format("Spike2", "spike2", (".smr",)),
    OPEN_EPHYS,
    Format("NWB", "nwb", (".nwb",)),
    Format("XDF", "xdf", (".xdf",)),
    Format("BIOPAC", "biopac", (".acq",)),
    SESSION,
)
