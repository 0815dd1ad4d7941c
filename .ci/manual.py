"""MkDocs hooks. The README becomes the first page, and the package's names the API reference."""

from pathlib import Path
from typing import Any

from gnuradio import noiserecycling as nr
from mkdocs.structure.files import File


def on_files(files: Any, config: Any) -> Any:
    readme = (Path(config.config_file_path).parent / "README.md").read_text().replace("](docs/", "](")
    reference = ["# API reference", "Every name comes from `from gnuradio import noiserecycling as nr`."]
    reference += ["## Library", *(f"::: noiserecycling.{home}.{name}" for name, home in nr._LIBRARY.items())]
    reference += ["## Blocks", *(f"::: noiserecycling.blocks.{name}.{name}" for name in nr._BLOCKS)]
    files.append(File.generated(config, "index.md", content=readme))
    files.append(File.generated(config, "api.md", content="\n\n".join(reference)))
    return files
