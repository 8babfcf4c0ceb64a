"""Real gRPC servers in this process, on loopback."""

import datetime
import ipaddress
from contextlib import ExitStack, closing, contextmanager

from gridwright.services import channel_to, in_process, variable
from gridwright_contracts.access import Access
from gridwright_contracts.clients import DecisionClient, EvaluatorClient
from gridwright_contracts.server import Server
from gridwright_decision import servicer as decision
from gridwright_evaluator import servicer as evaluator
from gridwright_optimizer import servicer as optimizer
from gridwright_optimizer.engine import OptimizerEngine
from gridwright_scenarios import servicer as scenarios


@contextmanager
def serving(offer, port=0, **access):
    server = Server(offer, "127.0.0.1", port, Access(**access))
    try:
        yield server.address
    finally:
        server.stop()


@contextmanager
def four_services():
    """Yields the settings that lead to them."""
    engines, settings = in_process(), {}
    with ExitStack() as stack:
        for name, module in (
            ("evaluator", evaluator),
            ("scenarios", scenarios),
            ("decision", decision),
        ):
            offer = module.offer(getattr(engines, name))
            settings[variable(name)] = stack.enter_context(serving(offer))
        to = {
            n: stack.enter_context(closing(channel_to(n, settings)))
            for n in ("evaluator", "decision")
        }
        engine = OptimizerEngine(EvaluatorClient(to["evaluator"]), DecisionClient(to["decision"]))
        settings[variable("optimizer")] = stack.enter_context(serving(optimizer.offer(engine)))
        yield settings


def certificate(folder, names=("localhost",)):
    """A self-signed one for 127.0.0.1 and the names, as ``tls.crt`` and ``tls.key``."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "gridwright test")])
    others = [x509.IPAddress(ipaddress.ip_address("127.0.0.1")), *map(x509.DNSName, names)]
    signed = (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - datetime.timedelta(days=1))
        .not_valid_after(now + datetime.timedelta(days=1))
        .add_extension(x509.SubjectAlternativeName(others), critical=False)
        .add_extension(x509.BasicConstraints(ca=True, path_length=None), critical=True)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    (folder / "tls.crt").write_bytes(signed.public_bytes(pem))
    plain = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    (folder / "tls.key").write_bytes(key.private_bytes(pem, *plain))
    return str(folder / "tls.crt"), str(folder / "tls.key")
