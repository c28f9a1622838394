"""Getting and keeping an OAuth token. Logging in with one is in test_security.py."""

import ssl

import pytest
import trustme
from kafka.errors import KafkaConnectionError

from connectors.kafka import oauth
from connectors.kafka.errors import BadSecret
from connectors.kafka.settings import SaslSettings
from connectors.log.errors import Refused, Unavailable
from tests.support.kafka_tokens import SECRET, TokenServer


def tokens_from(server, ca_file=None, **more):
    sasl = SaslSettings(mechanism="OAUTHBEARER", username="worker", password=SECRET, token_url=server.url, **more)
    return oauth.Tokens(sasl, ca_file)


def test_a_token_is_reused_renewed_early_and_kept_through_an_outage_until_it_expires(monkeypatch):
    def at(seconds):
        monkeypatch.setattr(oauth, "monotonic", lambda: seconds)
        return tokens.current()

    with TokenServer(seconds=100) as server:
        tokens = tokens_from(server)
        assert [at(0), at(74), at(76)] == [server.issued[0], server.issued[0], server.issued[1]]
        server.answer = 503, {}
        assert at(170) == server.issued[1]
        with pytest.raises(Unavailable, match="503"):
            at(177)
        server.answer = None
        assert at(178) == server.issued[2]


@pytest.mark.parametrize(
    "answer", [(302, {}), (404, {}), (200, "a login page"), (200, {"access_token": "two\x01fields"}), (400, SECRET)]
)
def test_an_answer_without_a_token_is_refused_and_not_quoted(answer):
    with TokenServer() as server, pytest.raises(Refused, match=r"check \[kafka.sasl\]") as refusal:
        server.answer = answer
        tokens_from(server).current()
    assert SECRET not in str(refusal.value)


def test_the_token_servers_certificate_is_verified(tmp_path):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with TokenServer(context=context) as server:
        with pytest.raises(Refused, match="cannot be verified"):
            tokens_from(server).current()
        assert [tokens_from(server, tmp_path / "ca.pem").current()] == server.issued


def test_the_audience_is_sent_and_the_credentials_are_encoded_unless_that_is_switched_off():
    with TokenServer() as server:
        tokens_from(server, audience="https://kafka.example.org").current()
        with pytest.raises(Refused, match="urlencode"):  # this server decodes them
            tokens_from(server, urlencode=False).current()
    (encoded, form), (plain, bare) = server.requests
    assert (encoded, plain) == ("worker:s3cret%3A+with%2Bodd%2Fcharacters", f"worker:{SECRET}")
    assert form["audience"] == ["https://kafka.example.org"] and "audience" not in bare


def test_a_login_does_not_wait_for_a_token_server_that_hangs(monkeypatch):
    def at(seconds):
        monkeypatch.setattr(oauth, "monotonic", lambda: seconds)
        return tokens.token()

    monkeypatch.setattr(oauth, "_TIMEOUT_SECONDS", 60)
    monkeypatch.setattr(oauth, "monotonic", lambda: 0)
    with TokenServer(seconds=100) as server:
        first = (tokens := tokens_from(server)).current()
        server.awake.clear()
        assert [at(90), at(95)] == [first, first]
        with pytest.raises(KafkaConnectionError, match="not answered in time"):
            at(101)
        assert server.issued == [first]
        server.awake.set()
        assert [first, tokens.current()] == server.issued and len(server.requests) == 2


def test_the_last_token_serves_while_its_file_is_empty_or_gone_until_it_is_refused(tmp_path):
    (file := tmp_path / "token").write_text("one")
    tokens = oauth.Tokens(SaslSettings(mechanism="OAUTHBEARER", token_file=file), None)
    assert tokens.current() == "one"
    file.write_text("")
    assert tokens.current() == "one"
    file.unlink()
    assert tokens.current() == "one"
    tokens.discard()
    with pytest.raises(BadSecret, match="cannot read"):
        tokens.current()
    file.write_text("two")
    assert tokens.current() == "two"
