"""Puts the stand-in in the place of gnuradio.uhd, in any Python that has this folder on its path."""

import importlib.util
import sys
from pathlib import Path


class _Finder:
    def find_spec(self, name, *_):
        if name == "gnuradio.uhd":
            return importlib.util.spec_from_file_location(name, Path(__file__).with_name("uhd_stand_in.py"))
        return None


sys.meta_path.insert(0, _Finder())
