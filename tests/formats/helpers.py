import io
from pathlib import Path

import numpy as np

from cmbench.formats.sets import ReadOptions, read_set

FIXTURES = Path(__file__).parents[1] / "fixtures"
MATRIX = np.array([[1.0, 0.0, -0.5, 0.25], [0.0, 1.0, -1.5, -2.0], [0.5, 0.0, 1.0, -1.0]])


def saved(save, *content, **named):
    buffer = io.BytesIO()
    save(buffer, *content, **named)
    return buffer.getvalue()


def put(folder, name, content):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def read(folder, content, **options):
    """Read under a name that says nothing of the kind."""
    return read_set(put(folder, "set", content), options=ReadOptions(**options))
