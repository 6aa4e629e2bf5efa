import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import aiohttp
import pytest

from tests.daemon.demo.running import running_demo

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.slow
PACKAGES = {"daemon": "rtue_daemon", "rtue_engine": "rtue_engine"}


def build_wheel(folder):
    """From a copy, so that nothing stale in build/ can get in."""
    for package in PACKAGES:
        shutil.copytree(ROOT / package, folder / package, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder)
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation", folder], check=True)
    [wheel] = (folder / "dist").glob("*.whl")
    return wheel


def install(source, folder):
    """Into a new environment that borrows our dependencies, but not the checkout's own editable install."""
    venv.create(folder, symlinks=True)
    python = folder / "bin" / "python"
    pip = [
        sys.executable,
        "-m",
        "pip",
        "--python",
        python,
        "install",
        "--no-deps",
        "--no-index",
        "--no-compile",
    ]
    [site] = folder.glob("lib/*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    subprocess.run([*pip, "--no-build-isolation", "--ignore-installed", source], check=True)
    return folder / "bin" / "rtue"


async def test_the_demo_runs_from_an_installed_wheel(tmp_path):
    source = tmp_path / "source"
    wheel = build_wheel(source)
    wanted = {
        f"{name}/{path.relative_to(source / package).as_posix()}"
        for package, name in PACKAGES.items()
        for path in (source / package).rglob("*")
        if path.is_file()
    }
    with zipfile.ZipFile(wheel) as packed:
        assert {name for name in packed.namelist() if ".dist-info/" not in name} == wanted
    rtue = install(wheel, tmp_path / "environment")
    shutil.rmtree(source)

    plain = {"PATH": os.environ["PATH"], "HOME": str(tmp_path)}
    async with running_demo(program=[rtue], cwd=tmp_path, env=plain) as demo:
        async with aiohttp.request("GET", demo.url) as response:
            assert "Advised routes" in await response.text()
        await demo.wait_for("vehicles on the road")

    assert "Compiling the solver" in demo.printed
    assert "vehicles had set out" in demo.printed


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is no clone")
def test_a_git_url_installs_every_committed_file(tmp_path):
    rtue = install(f"git+{ROOT.as_uri()}@{git('rev-parse', 'HEAD').strip()}", tmp_path)

    [site] = tmp_path.glob("lib/*/site-packages")
    for package, name in PACKAGES.items():
        installed = {
            path.relative_to(site / name).as_posix() for path in (site / name).rglob("*") if path.is_file()
        }
        assert installed == set(git("ls-tree", "-r", "--name-only", f"HEAD:{package}").splitlines())
    assert "made-up city" in subprocess.check_output([rtue, "demo", "--help"], cwd=tmp_path, text=True)


def git(*arguments):
    return subprocess.check_output(["git", *arguments], cwd=ROOT, text=True)
