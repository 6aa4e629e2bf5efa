"""What can be checked of the manifests with no container engine."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import kubernetes_validate
import pytest
import yaml

from rtue_daemon.config.sections import LoadParams
from rtue_daemon.config.settings import load_settings
from tests.deploy.tools import DEPLOY, ROOT, run_tool
from tests.support.cli import rtue


@pytest.fixture(scope="module")
def resources():
    listed = yaml.safe_load((DEPLOY / "kubernetes/kustomization.yaml").read_text())["resources"]
    found = [
        each for name in listed for each in yaml.safe_load_all((DEPLOY / "kubernetes" / name).read_text())
    ]
    return {each["kind"]: each for each in found}


def test_kubernetes_resources_fit_their_schemas(resources, tmp_path):
    for resource in resources.values():
        kubernetes_validate.validate(resource, kubernetes_validate.utils.latest_version(), strict=True)
    (tmp_path / "rtue.toml").write_text(resources["ConfigMap"]["data"]["rtue.toml"])
    settings = load_settings(tmp_path / "rtue.toml")
    assert list(settings.networks()) == ["north", "south"]
    pod = resources["Deployment"]["spec"]["template"]["spec"]
    assert pod["terminationGracePeriodSeconds"] > settings.get(LoadParams).shutdown_s


def test_every_variable_is_a_setting():
    named = {
        name
        for path in DEPLOY.rglob("*")
        if path.is_file()
        for name in re.findall(r"RTUE_\w+", path.read_text())
    }
    help_text = rtue("run", "--help").stdout
    assert len(named) > 4
    for name in named:
        assert name in help_text or f"--{name[5:].lower().replace('_', '-')} " in help_text


def test_what_compose_mounts_and_the_image_copies_exists():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    mounts = [each.partition(":")[0] for service in services.values() for each in service["volumes"]]
    assert all((DEPLOY / mount).exists() for mount in mounts if mount.startswith("."))
    assert all(port.startswith("127.0.0.1:") for service in services.values() for port in service["ports"])
    copies = re.findall(
        r"^COPY (?!--from)(?:--\S+ )?(.*) \S+$", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE
    )
    copied = " ".join(copies).split()
    assert all((ROOT / path).exists() for path in copied)
    assert sorted(copied) == sorted(
        re.findall(r"^!(.*)", (DEPLOY / "Dockerfile.dockerignore").read_text(), re.MULTILINE)
    )


def test_the_entry_point_copies_the_kernels_and_runs_rtue(tmp_path):
    (tmp_path / "image/bin").mkdir(parents=True)
    (tmp_path / "image/kernels/kernels-0").mkdir(parents=True)
    entry_point = shutil.copy(DEPLOY / "entrypoint.sh", tmp_path / "image/bin")
    env = {
        "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
        "NUMBA_CACHE_DIR": str(tmp_path / "cache"),
    }
    assert b"rtue, version" in subprocess.check_output(["sh", entry_point, "--version"], env=env)
    assert (tmp_path / "cache/kernels-0").is_dir()


def test_systemd_accepts_the_unit(tmp_path):
    unit = (DEPLOY / "systemd/rtue.service").read_text()
    (tmp_path / "rtue.service").write_text(unit.replace("/opt/rtue/bin", str(Path(sys.executable).parent)))
    assert "rtue.service" not in run_tool("systemd-analyze", "verify", tmp_path / "rtue.service")
