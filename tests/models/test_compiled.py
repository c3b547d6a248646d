import subprocess
import sys

LOOP = """
from barstress.models.compiled import kernel
from loops.parts import OFFSET, scaled

@kernel
def loop(value):
    return scaled(value) + OFFSET
"""
PARTS = """
from barstress.models.compiled import inner

OFFSET = {offset}

@inner
def scaled(value):
    return {factor} * value
"""


def test_a_kept_loop_is_compiled_again_when_another_file_that_it_uses_changes(tmp_path):
    package = tmp_path / "loops"
    package.mkdir()
    (package / "whole.py").write_text(LOOP)
    script = "from loops.whole import loop; print(loop(10), len(loop.stats.cache_hits))"

    def result_and_hits(factor, offset):
        (package / "parts.py").write_text(PARTS.format(factor=factor, offset=offset))
        command = [sys.executable, "-B", "-c", script]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    assert result_and_hits(2, 1) == ["21", "0"]
    assert result_and_hits(2, 1) == ["21", "1"]
    assert result_and_hits(3, 2) == ["32", "0"]
