"""Reading a pcap as Wireshark does."""

import shutil
import subprocess

import numpy as np
import pytest


def tshark(capture, *fields):
    """A list of text for each field."""
    if not shutil.which("tshark"):
        pytest.skip("tshark is absent")
    words = [
        "tshark",
        "-n",
        "-r",
        "-",
        "-o",
        "wlan.check_checksum:TRUE",
        "-o",
        "wlan_radio.tsf_at_end:FALSE",
        "-T",
        "fields",
    ]
    done = subprocess.run(
        words + [f"-e{field}" for field in fields], input=capture, capture_output=True, timeout=60, check=True
    )
    return np.array([line.split("\t") for line in done.stdout.decode().splitlines()]).T.tolist()
