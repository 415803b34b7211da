import os
import subprocess
import sys

import pytest

MODULE = """
from forecast.arrays import kernel

@kernel
def double(x):
    return 2 * x

print(double(21), len(double.stats.cache_hits))
"""


@pytest.mark.parametrize(("home_is_writable", "second_run"), [(True, "42 1"), (False, "42 0")])
def test_a_read_only_install_caches_in_the_users_folder_or_does_without(
    tmp_path, home_is_writable, second_run
):
    (tmp_path / "doubling.py").write_text(MODULE)
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # a file in the folder's place stops root too, which permissions would not
    home = str((tmp_path if home_is_writable else blocked) / "home")
    environment = os.environ | {"HOME": home, "XDG_CACHE_HOME": home, "NUMBA_CACHE_DIR": ""}
    command = [sys.executable, tmp_path / "doubling.py"]
    runs = [subprocess.check_output(command, env=environment, text=True).strip() for _ in range(2)]
    assert runs == ["42 0", second_run]
