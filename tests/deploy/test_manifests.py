"""The commands, flags, variables, ports and files that the deployment files name all exist."""

import json
import re
import shutil
import tomllib
from pathlib import Path

import click
import pytest
import yaml

from streams.commands.main import main
from streams.kafka.embedded import free_port
from streams.settings import Settings, load_settings
from tests.support import ticks
from tests.support.services import HAZARDLINE, Process, environment, http_get, priced
from tests.support.tools import tool

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"


def read(path):
    return yaml.safe_load((DEPLOY / path).read_text())


DOCKERFILE = (DEPLOY / "Dockerfile").read_text()
SERVICES = read("compose.yaml")["services"]
OURS = {name: service for name, service in SERVICES.items() if "build" in service}
KUSTOMIZATION = read("kubernetes/kustomization.yaml")
DEPLOYMENTS = [
    manifest["spec"]
    for name in KUSTOMIZATION["resources"]
    for manifest in yaml.safe_load_all((DEPLOY / "kubernetes" / name).read_text())
    if manifest["kind"] == "Deployment"
]
PODS = [deployment["template"]["spec"] for deployment in DEPLOYMENTS]
CALLS = [
    json.loads(re.search(r"^CMD (.*)", DOCKERFILE, re.MULTILINE)[1]),
    *(service["command"] for service in OURS.values()),
    *(container["args"] for pod in PODS for container in pod["containers"]),
]


def parsed(call):
    name, *arguments = call
    return main.get_command(click.Context(main), name).make_context(name, arguments).params


def port_of(call):
    flags = parsed(call)
    return flags.get("http_port") or flags["dashboard_port"]


@pytest.mark.parametrize("call", CALLS, ids=" ".join)
def test_each_command_takes_its_flags(call):
    assert "broker" in parsed(call)


def test_each_variable_is_a_setting():
    files = [DEPLOY / "Dockerfile", DEPLOY / "compose.yaml", *(DEPLOY / "kubernetes").iterdir()]
    text = "".join(file.read_text() for file in [*files, ROOT / "docs" / "operations.md"])
    names = {name.lower() for name in re.findall(r"HAZARDLINE_([A-Z_]+)", text)}
    assert "broker" in names
    assert names <= Settings.model_fields.keys()


def test_the_config_maps_values_are_valid(monkeypatch):
    for literal in KUSTOMIZATION["configMapGenerator"][0]["literals"]:
        monkeypatch.setenv(*literal.split("="))
    assert load_settings().log_format == "json"


def test_the_image_gets_every_file_that_the_package_is_built_from():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    needed = {"pyproject.toml", "constraints.txt", project["project"]["readme"], *packages}
    copies = re.findall(r"^COPY (?!--from)(.*) \S+$", DOCKERFILE, re.MULTILINE)
    assert set(" ".join(copies).split()) == needed
    assert set(re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)) == needed
    assert [name for name in needed if not (ROOT / name).exists()] == []


def test_the_kernels_are_compiled_by_the_user_who_runs_them():
    user = re.search(r"^USER (\d+)", DOCKERFILE, re.MULTILINE)
    module, function = re.search(r"from (\S+) import (\w+)", DOCKERFILE[user.end() :]).groups()
    assert int(user[1]) != 0
    assert callable(getattr(__import__(module, fromlist=[function]), function))


def test_compose_publishes_on_loopback_only():
    ports = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert {port.split(":")[0] for port in ports} == {"127.0.0.1"}


def test_compose_mounts_folders_that_exist():
    volumes = [volume for service in SERVICES.values() for volume in service.get("volumes", [])]
    folders = [volume.split(":")[0] for volume in volumes if volume.startswith(".")]
    assert {(DEPLOY / folder).is_dir() for folder in folders} == {True}


def test_compose_services_find_each_other():
    advertised = SERVICES["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"].split(",")
    for service in OURS.values():
        assert "INTERNAL://" + service["environment"]["HAZARDLINE_BROKER"] in advertised
    [job] = read("prometheus/prometheus.yml")["scrape_configs"]
    workers = {name: s["command"] for name, s in OURS.items() if s["command"][0] == "worker"}
    targets = [f"{name}:{port_of(call)}" for name, call in workers.items()]
    assert job["static_configs"] == [{"targets": targets}]


@pytest.mark.parametrize("pod", PODS, ids=lambda pod: pod["containers"][0]["name"])
def test_kubernetes_probes_the_port_that_the_command_serves(pod):
    [container] = pod["containers"]
    ports = {port["name"]: port["containerPort"] for port in container["ports"]}
    for probe, path in (
        ("startup", "/healthz"),
        ("liveness", "/healthz"),
        ("readiness", "/readyz"),
    ):
        request = container[f"{probe}Probe"]["httpGet"]
        assert (request["path"], ports[request["port"]]) == (path, port_of(container["args"]))
    # Service links would be read as settings.
    assert pod["enableServiceLinks"] is False


def test_kubernetes_stops_the_old_workers_before_it_starts_new_ones():
    (worker,) = (each for each in DEPLOYMENTS if "worker" in str(each["selector"]))
    assert worker["strategy"] == {"type": "Recreate"}


# The folder $1 stays writable. The second `unshare` becomes the image's user, without capabilities.
_READ_ONLY_ROOT = """set -e
mount --bind "$1" "$1"
for folder in / /tmp "$HOME" "$PWD"; do
  mount -o remount,bind,ro "$(findmnt -n -f -o TARGET --target "$folder")"
done
user=$2 && shift 2 && exec unshare --map-user="$user" --map-group="$user" "$@"
"""


@pytest.mark.parametrize("pod", PODS, ids=lambda pod: pod["containers"][0]["name"])
def test_each_pod_becomes_ready_as_its_user_on_a_read_only_root(pod, stack, tmp_path):
    [container], port = pod["containers"], free_port()
    assert container["securityContext"]["readOnlyRootFilesystem"]
    stack.feed(sent := [*ticks.rates(), *ticks.small_book()])
    expected, volumes = priced(sent), tmp_path / "volumes"
    volumes.mkdir()
    env = environment(**stack.values, dashboard_token="a-token-for-the-test")
    mounted = {mount["mountPath"] for mount in container.get("volumeMounts", ())}
    cache = re.search(r"NUMBA_CACHE_DIR=(\S+)", DOCKERFILE)[1]
    for variable, path in (("NUMBA_CACHE_DIR", cache), ("TMPDIR", "/tmp")):
        env[variable] = str(volumes / variable) if path in mounted else path
    for compiled in ROOT.glob("[ps]*/**/__pycache__/kernels-*"):  # as the init container copies
        shutil.copytree(compiled, volumes / "NUMBA_CACHE_DIR" / compiled.name, dirs_exist_ok=True)
    (volumes / "TMPDIR").mkdir()
    local = {"0.0.0.0": "127.0.0.1", str(port_of(container["args"])): port}
    user = re.search(r"^USER (\d+)", DOCKERFILE, re.MULTILINE)[1]
    command = [
        tool("unshare"),
        "-rm",
        "sh",
        "-c",
        _READ_ONLY_ROOT,
        "sh",
        volumes,
        user,
        *HAZARDLINE,
    ]
    process = Process(command + [local.get(a, a) for a in container["args"]], tmp_path / "log", env)
    stack.processes.append(process)
    process.wait_until(lambda: http_get(port, "/readyz")[0] == 200, "the pod to be ready")
    if container["name"] == "worker":
        stack.wait_for_outputs(expected)
