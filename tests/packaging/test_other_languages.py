"""Stubs for Go and Java, from Debian's generators."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

PROTO = Path(__file__).parents[2] / "proto"
GO_LIBRARIES = Path("/usr/share/gocode")
HAS_GO = all(map(shutil.which, ("go", "protoc-gen-go", "protoc-gen-go-grpc"))) and GO_LIBRARIES.is_dir()
pytestmark = pytest.mark.skipif(not shutil.which("protoc"), reason="needs protoc; see .ci/run")


def protoc(folder, *flags):
    files = [path.relative_to(folder) for path in folder.glob("milkrun/v1/*.proto")]
    subprocess.run(["protoc", "-I.", *flags, *files], cwd=folder, check=True)


@pytest.mark.skipif(not HAS_GO, reason="needs Go and its gRPC packages; see .ci/run")
def test_go_calls_the_server_through_generated_stubs(server, tmp_path):
    (sources := tmp_path / "src").mkdir()
    protoc(PROTO, f"--go_out={sources}", f"--go-grpc_out={sources}")
    environment = os.environ | {"GO111MODULE": "off", "GOPATH": f"{tmp_path}:{GO_LIBRARIES}"}
    command = ["go", "run", Path(__file__).with_name("solve.go"), server]
    result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)
    assert result.stdout == "SOLVE_STATUS_OPTIMAL 10\n", result.stderr


def test_java_keeps_the_classes_that_it_got_before_a_package_was_named(tmp_path):
    shutil.copytree(PROTO, tmp_path / "bare")
    for path in (tmp_path / "bare").rglob("*.proto"):
        path.write_text(re.sub(r"(?m)^option .*", "", path.read_text()))
    classes = []
    for folder in (PROTO, tmp_path / "bare"):
        (out := tmp_path / f"{folder.name}-java").mkdir()
        protoc(folder, f"--java_out={out}")
        classes.append({str(path.relative_to(out)) for path in out.rglob("*.java")})
    released = {f"milkrun/v1/{name}.java" for name in ("Problem", "Service", "SolutionOuterClass")}
    assert classes[0] == classes[1] >= released
