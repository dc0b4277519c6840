"""A small valid case file, for the loader's tests to vary."""

BOX = """\
title = "Caja de argón"

[gas]
R = 0.5
kn = 1.0

[mesh]
x = [0.0, 1.0]
y = [0.0, 2.0]
cells = [10, 8]

[[initial]]
rho = 1.0
T = 2.0

[boundary.default]
type = "wall"
T = 2.0

[boundary.ymax]
type = "wall"
T = 2.0
u = [0.25, 0.0]

[time]
steady = true
"""


def body(**keys):
    """A [[solid]] entry that lies on BOX's cell faces."""
    return {"name": "block", "x": [0.2, 0.5], "y": [0.5, 1.0], "T": 2.0} | keys
