#!/bin/sh
# Prints the Python that imports GNU Radio, or nothing. It is often not the first python3 on PATH.
companion=$(command -v gnuradio-companion || true)
declared=$([ -n "$companion" ] && sed -n '1s/^#! *\(\/usr\/bin\/env  *\)\{0,1\}\([^ ]*\).*/\2/p' "$companion")
for candidate in "${NOISERECYCLING_PYTHON:-}" "${CONDA_PREFIX:+$CONDA_PREFIX/bin/python}" "$declared" python3 /usr/bin/python3; do
  [ -n "$candidate" ] && "$candidate" -c 'import sys, gnuradio.gr; print(sys.executable)' 2>/dev/null && exit 0
done
exit 1
