"""Applies the manifests to a real API server and its controllers, on loopback. There is no node, so no pod runs."""

import contextlib
import json
import secrets
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import trustme

from benchmarks.replica import free_port, is_listening, wait_for

PROGRAMS = Path(sys.prefix, "kubernetes/bin")
pytestmark = pytest.mark.skipif(not (PROGRAMS / "kube-apiserver").exists(), reason="run `make kubernetes`")
RESTRICTED = "pod-security.kubernetes.io/enforce=restricted"
CONTROLLERS = ("deployment", "replicaset", "serviceaccount")


@contextlib.contextmanager
def running(folder, program, **flags):
    command = [PROGRAMS / program, *(f"--{name.replace('_', '-')}={value}" for name, value in flags.items())]
    with (
        open(folder / f"{program}.log", "w") as log,
        subprocess.Popen(command, cwd=folder, stdout=log, stderr=log) as process,
    ):
        try:
            yield
        finally:
            process.kill()


@pytest.fixture(scope="module")
def kubectl(tmp_path_factory):
    folder, authority, token = tmp_path_factory.mktemp("cluster"), trustme.CA(), secrets.token_hex()
    authority.cert_pem.write_to_path(folder / "ca")
    identity = authority.issue_cert("127.0.0.1", key_type=trustme.KeyType.RSA)
    identity.cert_chain_pems[0].write_to_path(folder / "cert")
    identity.private_key_pem.write_to_path(folder / "key")
    (folder / "tokens").write_text(f"{token},admin,1,system:masters\n")
    store, peers, port = free_port(), free_port(), free_port()
    config = {
        "apiVersion": "v1",
        "kind": "Config",
        "clusters": [
            {"name": "test", "cluster": {"server": f"https://127.0.0.1:{port}", "certificate-authority": "ca"}}
        ],
        "users": [{"name": "admin", "user": {"token": token}}],
        "contexts": [{"name": "test", "context": {"cluster": "test", "user": "admin"}}],
        "current-context": "test",
    }
    (folder / "config").write_text(json.dumps(config))

    def call(*arguments, check=True):
        command = [PROGRAMS / "kubectl", "--kubeconfig=config", "--cache-dir=cache", "--warnings-as-errors", *arguments]
        result = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
        assert not (check and result.returncode), result.stderr
        return result.stdout

    store_url = f"http://127.0.0.1:{store}"
    with contextlib.ExitStack() as stack:
        addresses = {"listen_client_urls": store_url, "advertise_client_urls": store_url}
        stack.enter_context(running(folder, "etcd", **addresses, listen_peer_urls=f"http://127.0.0.1:{peers}"))
        wait_for(lambda: is_listening(store))
        api_server = running(
            folder,
            "kube-apiserver",
            etcd_servers=store_url,
            bind_address="127.0.0.1",
            advertise_address="127.0.0.1",
            endpoint_reconciler_type="none",
            secure_port=port,
            tls_cert_file="cert",
            tls_private_key_file="key",
            token_auth_file="tokens",
            authorization_mode="RBAC",
            service_account_issuer="test",
            service_account_key_file="key",
            service_account_signing_key_file="key",
            service_cluster_ip_range="10.0.0.0/24",
        )
        stack.enter_context(api_server)
        wait_for(lambda: is_listening(port) and call("get", "--raw=/readyz", check=False) == "ok", 120)
        flags = {
            "kubeconfig": "config",
            "secure_port": 0,
            "leader_elect": "false",
            "controllers": ",".join(CONTROLLERS),
        }
        stack.enter_context(running(folder, "kube-controller-manager", **flags))
        yield call


@pytest.mark.parametrize("overlay", ["base", "production"])
def test_the_manifests_apply_with_and_without_http_and_their_pods_are_admitted(kubectl, overlay, tmp_path):
    """Pod Security judges pods and not Deployments, so this waits for the controllers to make them."""
    folder = shutil.copytree(Path(__file__).parents[2] / "deploy", tmp_path / "deploy") / overlay
    namespace = ["--namespace", "milkrun" if overlay == "production" else "plain"]
    if overlay == "base":
        kubectl("create", "namespace", "plain")
        kubectl("label", "namespace", "plain", RESTRICTED)

    def has_pod(with_http):
        pods = json.loads(kubectl("get", "pods", *namespace, "--output=json"))["items"]
        ports = [{port["name"] for port in pod["spec"]["containers"][0]["ports"]} for pod in pods]
        return any(("http" in names) == with_http for names in ports)

    kubectl("apply", *namespace, "--validate=strict", "--kustomize", folder)
    assert namespace[1] in kubectl("get", "namespaces", "--selector", RESTRICTED)
    wait_for(lambda: has_pod(with_http=False))
    with open(folder / "kustomization.yaml", "a") as file:
        file.write("components:\n  - ../http\n")
    kubectl("apply", *namespace, "--validate=strict", "--kustomize", folder)
    wait_for(lambda: has_pod(with_http=True))
