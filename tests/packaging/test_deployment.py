"""Holds the Dockerfile and the manifests to their linters, and to the server they start."""

import subprocess
import sysconfig
import tomllib
from dataclasses import fields
from pathlib import Path

import pytest
import trustme
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import milkrun
from benchmarks.replica import Replica
from milkrun_service.rpc.standard import LIVENESS
from milkrun_service.settings import Settings, read_settings, variable
from milkrun_service.workers import capacity

ROOT = Path(__file__).parents[2]
overlays = pytest.mark.parametrize("overlay", ["base", "production"])


def tool(name, *arguments):
    command = [Path(sysconfig.get_path("scripts"), name), *arguments]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def pod(overlay):
    resources = yaml.safe_load_all(tool("kubectl", "kustomize", f"deploy/{overlay}"))
    [spec] = (each["spec"]["template"]["spec"] for each in resources if each["kind"] == "Deployment")
    [container] = spec["containers"]
    return spec, container, {each["name"]: each["value"] for each in container["env"]}


def test_the_dockerfile_passes_hadolint():
    assert tool("hadolint", "Dockerfile") == ""


@overlays
def test_the_manifests_fit_the_kubernetes_schemas(overlay, tmp_path):
    manifest = tmp_path / "all.yaml"
    manifest.write_text(tool("kubectl", "kustomize", f"deploy/{overlay}"))
    verdicts = tool("kubernetes-validate", "--strict", manifest)
    assert verdicts.count(" passed ") == len(list(yaml.safe_load_all(manifest.read_text())))


@overlays
def test_the_manifests_agree_with_the_servers_settings(overlay):
    spec, container, environment = pod(overlay)
    assert environment.keys() <= {variable(setting.name) for setting in fields(Settings)}
    settings = read_settings({}, environment)
    assert {port["name"]: port["containerPort"] for port in container["ports"]} == {
        "grpc": settings.listen.port,
        "health": settings.health_listen.port,
        "metrics": settings.metrics_listen.port,
    }
    probes = [container[f"{kind}Probe"]["grpc"] for kind in ("startup", "readiness", "liveness")]
    ready = {"port": settings.health_listen.port}
    assert probes == [ready, ready, ready | {"service": LIVENESS}]
    pre_stop = container["lifecycle"]["preStop"]["sleep"]["seconds"]
    assert spec["terminationGracePeriodSeconds"] >= pre_stop + settings.grace_period + 5


@overlays
def test_a_pods_memory_holds_a_burst_of_the_largest_requests(overlay, monkeypatch):
    _, container, environment = pod(overlay)
    limits, settings = container["resources"]["limits"], read_settings({}, environment)
    memory = int(limits["memory"].removesuffix("Mi")) << 20
    monkeypatch.setattr(capacity, "cpu_quota", lambda root: int(limits["cpu"]))
    monkeypatch.setattr(capacity, "memory_limit", lambda root: memory)
    planned = capacity.plan_capacity(settings)
    assert planned.workers == int(limits["cpu"]) and planned.memory_needed <= memory
    assert planned.query_workers == 1
    assert planned.worker_memory >= 7 * settings.max_request_mib << 20


def test_one_call_does_not_make_the_autoscaler_ask_for_another_pod():
    _, container, environment = pod("production")
    [metric] = yaml.safe_load((ROOT / "deploy/production/autoscaler.yaml").read_text())["spec"]["metrics"]
    used = 100 * read_settings({}, environment).threads / int(container["resources"]["requests"]["cpu"])
    assert 2 * used <= metric["resource"]["target"]["averageUtilization"]


def test_a_server_set_up_like_a_production_pod_serves(tmp_path):
    """Its secrets are mounted under a temporary folder, and its ports move to loopback."""
    spec, container, environment = pod("production")
    authority = trustme.CA()
    identity = authority.issue_cert("milkrun.milkrun.svc")
    secrets = {
        "milkrun-tokens": {"tokens": b"s3cret\n"},
        "milkrun-tls": {"tls.crt": identity.cert_chain_pems[0].bytes(), "tls.key": identity.private_key_pem.bytes()},
    }
    mounts = {mount["name"]: tmp_path / mount["mountPath"].lstrip("/") for mount in container["volumeMounts"]}
    for volume in spec["volumes"]:
        mounts[volume["name"]].mkdir(parents=True)
        if "secret" in volume:
            for key, content in secrets[volume["secret"]["secretName"]].items():
                (mounts[volume["name"]] / key).write_bytes(content)
    environment = {name: f"{tmp_path}{value}" if value[0] == "/" else value for name, value in environment.items()}

    assert container["args"] == ["serve"]
    tls = milkrun.Tls(ca=authority.cert_pem.bytes(), server_name="milkrun.milkrun.svc")
    day = milkrun.instance([milkrun.depot("d", x=0, y=0)], [milkrun.customer("c", x=3, y=4)], [milkrun.vehicle("v")])
    with Replica("--workers", 1, env=environment) as replica:
        with milkrun.Client(replica.address, tls=tls, token="s3cret") as client:
            assert client.solve(day).solution.cost.total == 10
        with milkrun.Client(replica.address, tls=tls) as client, pytest.raises(milkrun.Unauthenticated):
            client.solve(day)


@pytest.mark.parametrize(
    ("file", "groups"), [("runtime", []), ("dev", ["dev"]), ("benchmark", ["dev", "benchmark"])], ids=str
)
def test_the_pins_cover_pyproject(file, groups):
    config = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wanted = config["project"]["dependencies"] + config["project"]["optional-dependencies"]["tracing"]
    wanted += [line for group in groups for line in config["dependency-groups"][group]]
    lines = (ROOT / f"requirements/{file}.txt").read_text().splitlines()
    pins = dict(line.split(";")[0].strip().split("==") for line in lines)
    for requirement in map(Requirement, wanted):
        pin = pins.get(canonicalize_name(requirement.name))
        assert pin and pin in requirement.specifier, f"{requirement} is not pinned; run `make pins`"
