#!/usr/bin/python3
"""Writes lib/maps/colormaps.json: each of matplotlib's colour maps as 256 colours, in base64 of R, G, B.

Run `scripts/colormaps.py && npm run format`. It needs python3-matplotlib.
"""
import base64
import json
from pathlib import Path

import matplotlib
import numpy

table = {}
for name, colormap in matplotlib.colormaps.items():
    if not name.endswith('_r'):
        colours = colormap((numpy.arange(256) + 0.5) / 256)[:, :3]
        table[name] = base64.b64encode(numpy.rint(255 * colours).astype('uint8').tobytes()).decode()
(Path(__file__).parent.parent / 'lib/maps/colormaps.json').write_text(json.dumps(table, indent=2) + '\n')
