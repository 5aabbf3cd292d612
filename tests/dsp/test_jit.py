import os
import subprocess
import sys

KERNEL = """
from spindleforge.dsp.jit import jit
@jit
def double(x):
    return 2 * x
print(double(21), len(double.stats.cache_hits))
"""


def test_kernels_are_cached_where_neither_package_nor_home_can_be_written(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    # A file in a folder's place stops even root, whom permissions would not.
    blocked = tmp_path / "__pycache__"
    blocked.touch()
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment |= {"HOME": str(blocked), "XDG_CACHE_HOME": str(blocked), "TMPDIR": str(tmp_path)}
    command = [sys.executable, str(tmp_path / "kernel.py")]
    outputs = [subprocess.check_output(command, env=environment, text=True) for _ in range(2)]
    assert outputs == ["42 0\n", "42 1\n"]
