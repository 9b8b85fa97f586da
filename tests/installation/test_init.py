import subprocess
import sys

from imaster_like.cli.main import main
from imaster_like.resources import bundled


def test_init_copies_the_examples_and_keeps_the_users_changes(tmp_path, capsys):
    folder = tmp_path / "my analysis"
    assert main(["init", str(folder)]) == main(["init", str(folder)]) == 0
    for name in ("yaml/parts/priors_a.yaml", "data/hsc_y1_like.fits"):
        assert (folder / name).read_bytes() == bundled(name).read_bytes()

    changed, removed = folder / "yaml/scan_real.yaml", folder / "cosmosis/values.ini"
    changed.write_text("mine")
    removed.unlink()
    assert main(["init", str(folder)]) == 2
    assert "scan_real.yaml" in capsys.readouterr().err
    assert changed.read_text() == "mine" and not removed.exists()

    assert main(["init", str(folder), "--force"]) == 0
    assert changed.read_bytes() == bundled("yaml/scan_real.yaml").read_bytes() and removed.exists()


def test_init_into_a_file_is_explained(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["init", str(tmp_path / "file")]) == 2
    assert "Cannot write" in capsys.readouterr().err


def test_help_and_the_light_commands_import_no_numerical_library(tmp_path):
    script = """
import contextlib, sys
from imaster_like.cli.main import main
for words in (["--help"], ["export", "--help"], ["cosmosis-path"], ["init", "."]):
    with contextlib.suppress(SystemExit):
        main(words)
sys.exit("numpy" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True).returncode == 0
