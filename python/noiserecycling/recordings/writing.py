"""Writing SigMF and raw recordings."""

from collections.abc import Iterable
from pathlib import Path

from .._checks import Array
from .._files import PathLike, replacing, write_text
from .._version import __version__
from .raw import named_format
from .sample_types import SampleType
from .sigmf import DATA, EXTENSION, META, SETTINGS_KEY


def written_files(path: PathLike) -> list[Path]:
    """The samples' file, and for SigMF the metadata's too."""
    target = Path(path)
    return (
        [target.with_suffix(DATA), target.with_suffix(META)]
        if target.suffix.lower() in (DATA, META)
        else [target]
    )


def write_recording(
    path: PathLike,
    blocks: Iterable[Array],
    sample_format: str | None,
    sample_rate: float,
    link_settings: object,
    frequency: float | None = None,
) -> int:
    """Write SigMF or a raw file, by the ending, and return the number of samples."""
    data, *meta = written_files(path)
    name = named_format(data, sample_format or ("cf32" if meta else None))
    part, count = SampleType.named(name), 0
    with replacing(data) as temporary:
        with open(temporary, "wb") as file:
            for block in blocks:
                file.write(part.encode(block))
                count += len(block)
        if meta:
            from sigmf import SigMFFile

            described = SigMFFile(
                global_info={
                    "core:datatype": name + "_le" * (part.size > 1),
                    "core:sample_rate": sample_rate,
                    "core:recorder": f"gr-noiserecycling {__version__}",
                    "core:extensions": [EXTENSION],
                    SETTINGS_KEY: link_settings,
                }
            )
            described.add_capture(0, {} if frequency is None else {"core:frequency": frequency})
            described.add_annotation(0, count, {"core:label": "OFDM frames"})
            write_text(meta[0], described.dumps() + "\n")
    return count
