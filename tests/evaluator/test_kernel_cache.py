import shutil
import subprocess
import sys
from pathlib import Path

import gridwright_evaluator

IMPORT = "from gridwright_evaluator.flow.lanes import kernel\n"


def test_a_cached_kernel_follows_a_change_to_one_that_it_calls(tmp_path):
    package = tmp_path / "gridwright_evaluator"
    source = Path(gridwright_evaluator.__file__).parent
    shutil.copytree(source, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "outer.py").write_text(
        f"{IMPORT}from .inner import inner\n@kernel\ndef outer(): return inner()\n"
    )

    def value_and_cache_hits():
        script = "from gridwright_evaluator.outer import outer as f; "
        script += "print(f(), len(f.stats.cache_hits))"
        return subprocess.check_output([sys.executable, "-B", "-c", script], text=True).split()

    (package / "inner.py").write_text(f"{IMPORT}@kernel\ndef inner(): return 1\n")
    assert value_and_cache_hits() == ["1", "0"]
    assert value_and_cache_hits() == ["1", "1"]
    (package / "inner.py").write_text(f"{IMPORT}@kernel\ndef inner(): return 2\n")
    assert value_and_cache_hits() == ["2", "0"]
