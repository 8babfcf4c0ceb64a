"""The examples and networks that come with Gridwright."""

from pathlib import Path

_HERE = Path(__file__).parent
_ORDER = (
    "dg-capacitor",
    "dg-capacitor-33",
    "upfc",
    "der-stochastic",
    "dg-dynamic",
    "dg-probabilistic",
)

EXAMPLES = {name: _HERE / "examples" / f"{name}.toml" for name in _ORDER}
NETWORKS = {path.stem: path for path in sorted((_HERE / "networks").glob("*.*"))}
