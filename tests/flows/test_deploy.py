"""The deployment files parse, and their commands and settings start a working system.

No container runs. Hosts become loopback, ports become free ones, and volumes become folders.
"""

import re
import shlex
import ssl
from contextlib import ExitStack

import httpx
import yaml

from gridwright.home import VERSION
from gridwright.stack.stacks import free_ports
from tests.support.cases import ROOT
from tests.support.processes import as_json, started, until
from tests.support.servers import certificate

DEPLOY = ROOT / "deploy"
PARTS = "evaluator", "scenarios", "optimizer", "decision", "prefect", "worker"


def compose():
    """Each part's arguments, settings and probe."""
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    assert all(
        own["user"] == "10001" and own["image"] == f"gridwright:{VERSION}"
        for own in services.values()
    )
    assert all(
        any(v.endswith(":/data") for v in services[name]["volumes"])
        for name in ("prefect", "worker")
    )
    return {
        name: (own["command"], own["environment"], own["healthcheck"]["test"][2:])
        for name, own in services.items()
    }


def kubernetes():
    documents = [
        d
        for path in (DEPLOY / "kubernetes").iterdir()
        for d in yaml.safe_load_all(path.read_text())
    ]
    named = {(d["kind"], d["metadata"]["name"]): d for d in documents}
    parts = {}
    for name in PARTS:
        template = named["Deployment", name]["spec"]["template"]
        (container,) = template["spec"]["containers"]
        assert template["spec"]["securityContext"]["runAsNonRoot"]
        assert container["image"] == f"gridwright:{VERSION}"
        for volume in template["spec"]["volumes"]:
            if claim := volume.get("persistentVolumeClaim"):
                assert ("PersistentVolumeClaim", claim["claimName"]) in named
        if name != "worker":
            service = named["Service", name]["spec"]
            assert (service["selector"], str(service["ports"][0]["port"])) == (
                template["metadata"]["labels"],
                container["args"][-1],
            )
        settings = named["ConfigMap", container["envFrom"][0]["configMapRef"]["name"]]["data"]
        own = {item["name"]: item["value"] for item in container.get("env", ())}
        parts[name] = (
            container["args"],
            settings | own,
            container["readinessProbe"]["exec"]["command"][1:],
        )
    return parts


def test_the_image_installs_the_whole_source_and_drops_root():
    lines = [
        shlex.split(line)
        for line in (DEPLOY / "Dockerfile").read_text().replace("\\\n", "").splitlines()
        if line[:1].isalpha()
    ]
    copied = {source for line in lines if line[0] == "COPY" for source in line[1:-1]}
    assert copied >= {"shared", "services", "flows"} and all(
        (ROOT / source).exists() for source in copied
    )
    assert ["USER", "10001"] in lines


def test_compose_and_kubernetes_run_the_same_commands():
    for name, (arguments, settings, probe) in compose().items():
        theirs = kubernetes()[name]
        assert (arguments, probe) == (theirs[0], theirs[2])
        assert {k: v for k, v in settings.items() if k != "GRIDWRIGHT_TOKEN"}.items() <= theirs[
            1
        ].items()


def test_those_commands_and_settings_start_a_system_that_plans(tmp_path, home):
    crt, _ = certificate(tmp_path)
    ports = dict(
        zip(
            ("50551", "50552", "50553", "50554", "4200"),
            map(str, free_ports("127.0.0.1", [0] * 5)),
            strict=True,
        )
    )

    def here(text):
        text = re.sub(
            rf"\b({'|'.join(PARTS)}):(?=\d)", "localhost:", text.replace("0.0.0.0", "127.0.0.1")
        )
        return re.sub(r"\b\d{4,5}\b", lambda port: ports[port[0]], text).replace(
            "/tls/", f"{tmp_path}/"
        )

    with ExitStack() as running:
        for name, (arguments, settings, probe) in kubernetes().items():
            env = {key: here(value) for key, value in settings.items()} | {
                "GRIDWRIGHT_TOKEN": "sesame"
            }
            env["GRIDWRIGHT_HOME"] = str(home if name == "worker" else tmp_path / name)
            process = running.enter_context(started(*map(here, arguments), env=env))

            def healthy(probe=probe, env=env, process=process):
                assert process.poll() is None, process.err.read_text()
                with started(*map(here, probe), env=env) as check:
                    return check.wait(60) == 0

            until(healthy)

        trust = ssl.create_default_context(cafile=crt)
        api = running.enter_context(
            httpx.Client(base_url=env["PREFECT_API_URL"], verify=trust, trust_env=False)
        )
        assert api.post("/flow_runs/filter").status_code == 401
        api.auth = "gridwright", "sesame"
        deployment = until(lambda: api.get("/deployments/name/gridwright/plan").json().get("id"))
        parameters = {
            "study": "dg-capacitor",
            "run_id": "deployed",
            "values": {"search.evaluations": 300},
        }
        path = f"/deployments/{deployment}/create_flow_run"
        until(lambda: api.post(path, json={"parameters": parameters}).is_success)
        until((home / "runs/deployed/report.html").exists)
    assert [row["run_id"] for row in as_json("runs")["runs"]] == ["deployed"]
