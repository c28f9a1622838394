"""TLS, mutual TLS, SASL and permissions, against a broker that enforces them."""

import logging
import re

import pytest
import trustme
from cryptography.hazmat.primitives import serialization
from kafka.admin import (
    ACL,
    ACLOperation,
    ACLPermissionType,
    ACLResourcePatternType,
    ResourcePattern,
    ResourceType,
    ScramMechanism,
    UserScramCredentialUpsertion,
)

from connectors.kafka.clients import open_admin, reach
from connectors.kafka.settings import KafkaSettings, SaslSettings, TlsSettings
from connectors.log.errors import Refused, Unavailable
from operators.basics.errors import InputError
from tests.support.kafka import Broker, wait_until
from tests.support.kafka_inline import running, wait_for_slot
from tests.support.kafka_site import Site
from tests.support.kafka_tokens import SCOPE, SECRET, TokenServer, token

PASSWORD, KEY_PASSWORD = "correct-horse-battery", "staple-for-the-key"
MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")


def write_identity(path, certificate, password=None):
    key = serialization.load_pem_private_key(certificate.private_key_pem.bytes(), None)
    encryption = serialization.BestAvailableEncryption(password.encode()) if password else serialization.NoEncryption()
    pem = key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, encryption)
    path.write_bytes(pem + certificate.cert_chain_pems[0].bytes())


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("keys"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    write_identity(folder / "broker.pem", authority.issue_cert("127.0.0.1"))
    write_identity(folder / "client.pem", authority.issue_cert("worker.test", common_name="worker"), KEY_PASSWORD)
    (folder / "password").write_text(PASSWORD + "\n")
    (folder / "key-password").write_text(KEY_PASSWORD + "\n")
    return folder


@pytest.fixture(scope="module")
def secured(keys):
    login = "org.apache.kafka.common.security"
    properties = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": keys / "broker.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": keys / "ca.pem",
        "ssl.principal.mapping.rules": "RULE:^.*CN=([a-z]+).*$/$1/,DEFAULT",
        "listener.name.mutual.ssl.client.auth": "required",
        "sasl.enabled.mechanisms": ",".join(MECHANISMS),
        "listener.name.oauth.sasl.enabled.mechanisms": "OAUTHBEARER",
        "listener.name.oauth.oauthbearer.connections.max.reauth.ms": 3_600_000,  # a session ends with its token
        "listener.name.oauth.oauthbearer.sasl.jaas.config": f"{login}.oauthbearer.OAuthBearerLoginModule required "
        f'unsecuredLoginStringClaim_sub="broker" unsecuredValidatorRequiredScope="{SCOPE}";',
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "connection.failed.authentication.delay.ms": 0,
        "super.users": "User:ANONYMOUS;User:worker",
    }
    for listener in ("sasl", "sasltls"):
        plain = f'{login}.plain.PlainLoginModule required user_worker="{PASSWORD}" user_limited="{PASSWORD}";'
        for mechanism in MECHANISMS:
            module = plain if mechanism == "PLAIN" else f"{login}.scram.ScramLoginModule required;"
            properties[f"listener.name.{listener}.{mechanism.lower()}.sasl.jaas.config"] = module
    listeners = {"TLS": "SSL", "MUTUAL": "SSL", "SASL": "SASL_PLAINTEXT", "SASLTLS": "SASL_SSL", "OAUTH": "SASL_SSL"}
    broker = Broker(listeners=listeners | {"ASTRAY": "PLAINTEXT", "ELSEWHERE": "PLAINTEXT"}, properties=properties)
    ports = broker.ports[0] | {"ASTRAY": broker.ports[0].pop("ELSEWHERE")}  # reserved, and nothing listens there
    advertised = (f"{name}://127.0.0.1:{ports[name]}" for name in ("PLAINTEXT", "ASTRAY", *listeners))
    properties["advertised.listeners"] = ",".join(advertised)
    with broker, broker.admin() as admin:
        for mechanism in (ScramMechanism.SCRAM_SHA_256, ScramMechanism.SCRAM_SHA_512):
            admin.alter_user_scram_credentials([UserScramCredentialUpsertion("worker", mechanism, PASSWORD)])
        yield broker


def address(broker, listener, host="127.0.0.1"):
    return f"{host}:{broker.ports[0][listener]}"


def connect(broker, listener, host="127.0.0.1", **tables):
    settings = KafkaSettings(bootstrap_servers=address(broker, listener, host), **tables)
    reach(settings)
    with open_admin(settings) as admin:
        return admin.describe_cluster()["brokers"][0]["port"] == broker.ports[0][listener]


def test_certificates_are_verified_by_default(secured, keys):
    assert connect(secured, "TLS", tls=TlsSettings(ca_file=keys / "ca.pem"))
    assert connect(secured, "TLS", tls=TlsSettings(verify=False))
    with pytest.raises(Refused, match="cannot be verified"):
        connect(secured, "TLS", tls=TlsSettings())
    with pytest.raises(Refused, match="Hostname mismatch"):
        connect(secured, "TLS", "localhost", tls=TlsSettings(ca_file=keys / "ca.pem"))
    with pytest.raises(Unavailable, match="tls and sasl match"):
        connect(secured, "TLS")


def test_a_wrong_advertised_address_is_named(secured):
    with pytest.raises(Unavailable, match=r"advertised\.listeners"):
        connect(secured, "ASTRAY")


def test_mutual_tls_needs_the_certificate_and_its_password(secured, keys):
    files = {"ca_file": keys / "ca.pem", "cert_file": keys / "client.pem"}
    assert connect(secured, "MUTUAL", tls=TlsSettings(**files, key_password_file=keys / "key-password"))
    with pytest.raises(InputError, match="password must be right"):
        connect(secured, "MUTUAL", tls=TlsSettings(**files))
    with pytest.raises((Refused, Unavailable), match="cert_file"):
        connect(secured, "MUTUAL", tls=TlsSettings(ca_file=keys / "ca.pem"))


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_sasl_and_a_wrong_password(secured, keys, mechanism):
    user = {"mechanism": mechanism, "username": "worker"}
    assert connect(secured, "SASL", sasl=SaslSettings(**user, password_file=keys / "password"))
    wrong = SaslSettings(**user, password="not-the-password")
    for _ in range(10):  # the refusal races the broker's hanging up
        with pytest.raises(Refused, match="wrong password") as refusal:
            connect(secured, "SASL", sasl=wrong)
    assert "not-the-password" not in f"{refusal.value} {KafkaSettings(sasl=wrong)!r}"


def test_oauth_names_who_refused_what(secured, keys, tmp_path):
    def log_in(listener="OAUTH", **sasl):
        tls = TlsSettings(ca_file=keys / "ca.pem")
        return connect(secured, listener, tls=tls, sasl=SaslSettings(mechanism="OAUTHBEARER", **sasl))

    (secret := tmp_path / "secret").write_text(SECRET + "\n")
    with TokenServer() as server:
        client = {"token_url": server.url, "username": "worker"}
        assert log_in(**client, password_file=secret, scope=SCOPE, extensions={"logicalCluster": "lkc-1"})
        assert len(server.issued) == 1
        with pytest.raises(Refused, match=r"token server .* \(401, invalid_client\)") as refusal:
            log_in(**client, password="mistyped")
        assert "mistyped" not in str(refusal.value)
        with pytest.raises(Refused, match="refused the token"):
            log_in(**client, password=SECRET, scope="another")
        with pytest.raises(Refused, match="does not offer SASL OAUTHBEARER"):
            log_in("SASLTLS", **client, password=SECRET)
    with pytest.raises(Unavailable, match="cannot reach the token server"):
        log_in(**client, password=SECRET, scope="a third")
    (file := tmp_path / "token").write_text(token("worker", seconds=-0.5))
    with pytest.raises(Refused, match="refused the token"):
        log_in(token_file=file)
    file.write_text(token("worker") + "\n")
    assert log_in(token_file=file)


def test_a_task_outlives_its_tokens_and_logs_none(secured, keys, tmp_path, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("CLIENT_SECRET", SECRET)
    with TokenServer(seconds=4) as server, Site(secured, tmp_path) as site:
        site.kafka["bootstrap_servers"] = address(secured, "OAUTH")
        sasl = {"mechanism": "OAUTHBEARER", "token_url": server.url, "username": "worker", "scope": SCOPE}
        tables = {"kafka.tls": {"ca_file": keys / "ca.pem"}, "kafka.sasl": sasl | {"password_env": "CLIENT_SECRET"}}
        tables |= site.tables()
        monkeypatch.setattr(site, "tables", lambda: tables)
        with running(site) as runner:
            for slot in range(3):
                known = len(server.issued)
                wait_until(lambda known=known: len(server.issued) > known, "a new token")
                site.feed(2 * slot, 2 * slot + 2)
                wait_for_slot(site, runner, 2 * slot)
    assert caplog.text.count("working") == 1 and "dropped" not in caplog.text
    assert not any(secret in caplog.text for secret in (SECRET, *server.issued))


@pytest.mark.parametrize("source", ["token_file", "token_url"])
@pytest.mark.long
def test_a_failing_source_of_tokens_ends_a_worker_only_at_its_start(secured, keys, tmp_path, source):
    file = tmp_path / "token"

    def supply(seconds):
        (tmp_path / "next").write_text(token("worker", seconds=seconds) if seconds else "")
        (tmp_path / "next").replace(file)
        server.answer, server.seconds = None if seconds else (404, {}), seconds

    with TokenServer() as server, Site(secured, tmp_path) as site:
        site.kafka["bootstrap_servers"] = address(secured, "OAUTH")
        client = {"token_url": server.url, "username": "worker", "password": SECRET, "scope": SCOPE}
        sasl = {"mechanism": "OAUTHBEARER"} | (client if source == "token_url" else {"token_file": file})
        tables = {"kafka.tls": {"ca_file": keys / "ca.pem"}, "kafka.sasl": sasl}
        supply(0)
        assert site.worker(tables).wait() == (1 if source == "token_url" else 2)
        supply(4)
        worker = site.worker(tables)
        worker.wait_until(lambda: supply(4) or "working" in worker.log, "the start")
        supply(0)
        site.feed(0, 3)
        failed = re.compile(r"(refused the token|bearer token|no token).*\. (Trying again|Uncommitted)")
        worker.wait_until(lambda: failed.search(worker.log), "a failed login", 150)
        supply(3600)
        site.feed(3, 6)
        site.wait_for_slot(worker, 4)
        assert "has failed" not in worker.log and worker.stop() == 0


@pytest.mark.parametrize("listener", ["MUTUAL", "SASLTLS"])
def test_a_worker_runs_secured_and_shows_no_secret(secured, keys, tmp_path, listener):
    tables = {"logging": {"level": "debug"}, "kafka.tls": {"ca_file": keys / "ca.pem"}}
    if listener == "MUTUAL":
        tables["kafka.tls"] |= {"cert_file": keys / "client.pem", "key_password_env": "KEY_SECRET"}
    else:
        tables["kafka.sasl"] = {"mechanism": "PLAIN", "username": "worker", "password_env": "SASL_SECRET"}
    with Site(secured, tmp_path) as site:
        site.kafka["bootstrap_servers"] = address(secured, listener)
        site.feed(0, 5)
        site.wait_for_slot(worker := site.worker(tables, env={"SASL_SECRET": PASSWORD, "KEY_SECRET": KEY_PASSWORD}), 3)
        shown = worker.get("/metrics")[1] + worker.log
        assert "airfill_messages_total" in shown and PASSWORD not in shown and KEY_PASSWORD not in shown
        refused = site.worker(tables, env={"SASL_SECRET": "mistyped", "KEY_SECRET": "mistyped"})
        assert refused.wait() in (1, 2) and "password" in refused.log
        assert "mistyped" not in refused.log and "Traceback" not in refused.log


def test_the_documented_permissions_suffice_and_a_missing_topic_is_spelled_out(secured, tmp_path):
    sasl = {"kafka.sasl": {"mechanism": "PLAIN", "username": "limited", "password": PASSWORD}}
    with Site(secured, tmp_path) as site, secured.admin() as admin:
        site.kafka["bootstrap_servers"] = address(secured, "SASL")
        grants = [
            *(("TOPIC", site.topic(role), "READ") for role in ("readings", "state")),
            *(("TOPIC", site.topic(role), "WRITE") for role in ("frames", "dead", "state")),
            ("GROUP", site.kafka["group"], "READ"),
            ("TRANSACTIONAL_ID", "airfill.", "WRITE"),
        ]
        patterns = [
            ResourcePattern(ResourceType[kind], name, ACLResourcePatternType.PREFIXED) for kind, name, _ in grants
        ]
        rights = [ACLOperation[operation] for *_, operation in grants]
        admin.create_acls(
            [
                ACL("User:limited", "*", right, ACLPermissionType.ALLOW, each)
                for right, each in zip(rights, patterns, strict=True)
            ]
        )
        refused = site.worker(sasl)
        assert refused.wait() == 1
        assert f"--create --topic {site.topic('frames')} --partitions 1 --config cleanup.policy=compact" in refused.log
        for role in ("frames", "dead", "state"):
            secured.create_topic(site.topic(role))
        site.feed(0, 5)
        site.wait_for_slot(site.worker(sasl), 3)
