"""Checks the install. It imports nothing that may be broken: each probe runs in a process of its own."""

import argparse
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

from .tools import PACKAGE

_ROOT = PACKAGE.parents[1]  # the folder that holds gnuradio/
_MARKER = "noiserecycling_recycling_receiver.block.yml"
_PACKAGES = ["scipy", "matplotlib", "networkx", "rich", "sigmf", "threadpoolctl"]
_BLOCK_PATHS = """
import inspect
from gnuradio import gr
from gnuradio.grc.core.Config import Config
known = {"version": gr.version(), "prefs": gr.prefs(), "install_prefix": gr.prefix()}
config = Config(**{name: known[name] for name in inspect.signature(Config).parameters if name in known})
print(*config.block_paths, sep="\\n")
"""
# The user's own folder of blocks, which moved in 3.10.11. Later, Config no longer names it.
_BLOCK_HOME = """
import os
from gnuradio.grc.core.Config import Config
if hasattr(Config, "hier_block_lib_dir"):
    print(Config.hier_block_lib_dir)
else:
    from gnuradio.grc import paths
    print(os.environ.get("GRC_HIER_PATH") or paths.get_state_directory())
"""
_NUMPYS = """
import importlib.metadata as m, importlib.util as u, json
assert u.find_spec("gnuradio.gr")
print(json.dumps([(d.version, str(d.locate_file(""))) for d in m.distributions(name="numpy")]))
"""
_USER_SITE = "import site as s; print(s.USER_SITE if s.ENABLE_USER_SITE else s.getsitepackages()[0])"


@dataclass(frozen=True)
class Finding:
    check: str
    ok: bool
    detail: str
    mend: str = ""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--register", action="store_true", help="make this user's ordinary gnuradio-companion find the blocks"
    )
    parser.add_argument("--unregister", action="store_true", help="undo that")


def _ask(python: str, code: str) -> tuple[bool, str]:
    """Whether the code ran, and its output or its last complaint."""
    try:
        done = subprocess.run(
            [python, "-c", code], capture_output=True, text=True, timeout=60, cwd="/", check=False
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    return (
        (True, done.stdout.strip())
        if done.returncode == 0
        else (False, (done.stderr.strip() or "it crashed").splitlines()[-1])
    )


def _companion_python() -> str | None:
    """The interpreter that an ordinary gnuradio-companion runs in."""
    script = shutil.which("gnuradio-companion")
    if script is None:
        return None
    with open(script, errors="replace") as file:
        words = file.readline(500).removeprefix("#!").split()
    return next((shutil.which(word) for word in words if "python" in Path(word).name), None)


def _shadowed_numpy(python: str) -> Finding | None:
    """A NumPy of another major version that comes before GNU Radio's own on the path."""
    ok, answer = _ask(python, _NUMPYS)
    found = json.loads(answer) if ok else []
    if len(found) < 2 or found[0][0].split(".")[0] == found[-1][0].split(".")[0]:
        return None
    (version, folder), (hidden, _) = found[0], found[-1]
    detail = f"NumPy clash: NumPy {version} in {folder} hides the {hidden} that GNU Radio was built with"
    return Finding(
        "GNU Radio",
        False,
        detail,
        f"Remove it, as with `{python} -m pip uninstall numpy`, or take that folder off the path.",
    )


def _gnuradio_finding(other: str | None) -> Finding:
    ok, answer = _ask(
        sys.executable, "from gnuradio import gr, blocks; blocks.vector_source_f([0.]); print(gr.version())"
    )
    if ok:
        return Finding("GNU Radio", answer.startswith("3.10"), answer, "The blocks need GNU Radio 3.10.")
    if clash := _shadowed_numpy(sys.executable) or (other and _shadowed_numpy(other)):
        return clash
    theirs, version = (
        _ask(other, "import gnuradio.gr, numpy; print(numpy.__version__)") if other else (False, "")
    )
    if not theirs:
        mend = "Only the blocks and the demo need it: apt-get install gnuradio, or activate its environment."
        return Finding("GNU Radio", False, answer, mend)
    _, ours = _ask(sys.executable, "import numpy; print(numpy.__version__)")
    visible, _ = _ask(sys.executable, "import importlib.util as u; assert u.find_spec('gnuradio.gr')")
    if visible and ours.split(".")[0] != version.split(".")[0]:
        detail = f"NumPy clash: this Python has NumPy {ours}, and GNU Radio was built with {version}"
        return Finding("GNU Radio", False, detail, f"{sys.executable} -m pip install numpy=={version}")
    mend = f"{other} -m venv --system-site-packages VENV, then install the module with VENV/bin/pip."
    return Finding(
        "GNU Radio", False, f"wrong Python: GNU Radio belongs to {other}, not to {sys.executable}", mend
    )


def _findings() -> Iterator[Finding]:
    probe = "from gnuradio.noiserecycling import _native; print('loads, and uses', _native.instruction_set())"
    ok, answer = _ask(sys.executable, probe)
    built = [path.name for path in PACKAGE.glob("_native*") if path.suffix != ".pyi"]
    if not ok:
        answer = f"{', '.join(built)} does not load: {answer}" if built else f"missing from {PACKAGE}"
    yield Finding("Compiled extension", ok, answer, f"Install the module again with {sys.executable}.")
    _, missing = _ask(
        sys.executable,
        f"import importlib.util as u; print(*(p for p in {['numpy', *_PACKAGES]} if not u.find_spec(p)))",
    )
    yield Finding(
        "Python packages",
        not missing,
        f"missing: {missing}" if missing else "all present",
        f"{sys.executable} -m pip install {missing}",
    )
    other = _companion_python()
    yield _gnuradio_finding(other)
    if other is None:
        return
    if "NOISERECYCLING_CHECKOUT" in os.environ:
        detail = "start it with `./gr-noiserecycling companion`; for an ordinary one, run `doctor --register`"
        yield Finding("Companion", True, detail)
        return
    mend = "Run `gr-noiserecycling doctor --register`, or start Companion with `gr-noiserecycling companion`."
    _, folders = _ask(other, _BLOCK_PATHS)
    seen = any(_MARKER in names for folder in folders.splitlines() for _, _, names in os.walk(folder))
    yield Finding(
        "Companion's block path",
        seen,
        "holds the blocks" if seen else f"does not reach {PACKAGE / 'grc'}",
        mend,
    )
    ok, answer = _ask(
        other, "from gnuradio import noiserecycling as nr; nr.decoder; print('imports the module')"
    )
    yield Finding("Companion's Python", ok, f"{other}: {answer}", mend)


def _register(wanted: bool) -> None:
    """Copy the block definitions to Companion's own folder, and put this install on its Python's path."""
    python = _companion_python()
    ok, site = _ask(python, _USER_SITE) if python else (False, "")
    if not ok or python is None:
        raise ValueError("gnuradio-companion is not on the PATH, or its Python does not run")
    ok, home = _ask(python, _BLOCK_HOME)
    if not ok and wanted:
        raise ValueError(f"Companion's Python cannot say where its blocks go ({home}); `doctor` says why")
    earlier = Path.home() / ".grc_gnuradio" / "noiserecycling"  # which an upgrade of GNU Radio leaves behind
    blocks = Path(home.splitlines()[-1]) / "noiserecycling" if ok else earlier
    link = Path(site) / "gr-noiserecycling.pth"
    version = "import sys; print(sys.version_info[:2])"
    if wanted and _ask(python, version) != _ask(sys.executable, version):
        raise ValueError(
            f"Companion runs in {python}, another version of Python than this; "
            "install the module with that one"
        )
    for folder in blocks, earlier:
        shutil.rmtree(folder, ignore_errors=True)
    link.unlink(missing_ok=True)
    if wanted:
        shutil.copytree(PACKAGE / "grc", blocks)
        link.parent.mkdir(parents=True, exist_ok=True)
        # Appended last, so that GNU Radio keeps the NumPy that it was built with.
        folders = f"[*site.getsitepackages(), {str(_ROOT)!r}]"
        late = f"import site, sys; sys.path.extend([p for p in {folders} if p not in sys.path])"
        link.write_text(late + "\n", encoding="utf-8")
    print(f"{'Wrote' if wanted else 'Removed'} {blocks} and {link}", file=sys.stderr)


def run(args: argparse.Namespace) -> int:
    if args.register or args.unregister:
        _register(args.register)
    if args.unregister:
        return 0
    findings = [Finding(f.check, True, f.detail) if f.ok else f for f in _findings()]
    if args.json:
        print(
            json.dumps(
                {"python": sys.executable, "checks": [asdict(finding) for finding in findings]}, indent=1
            )
        )
    else:
        print(f"{PACKAGE}, in {sys.executable}")
        for finding in findings:
            print(
                f"{'ok   ' if finding.ok else 'FAULT'} {finding.check}: {finding.detail}"
                + f"\n      Mend: {finding.mend}" * (not finding.ok)
            )
    return int(not all(finding.ok for finding in findings))
