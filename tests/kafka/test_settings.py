import pytest

from connectors.kafka.security import security_options
from connectors.kafka.settings import KafkaSettings, SaslSettings, TlsSettings
from operators.basics.errors import InputError

USER = {"mechanism": "PLAIN", "username": "worker"}
OAUTH = {"mechanism": "OAUTHBEARER", "username": "worker", "password": "hunter2"}


def test_servers_come_with_commas_or_as_a_list():
    expected = ["kafka-1:9092", "[::1]:9093", "kafka"]
    assert KafkaSettings(bootstrap_servers="kafka-1:9092, [::1]:9093,kafka").servers() == expected
    assert KafkaSettings(bootstrap_servers=tuple(expected)).servers() == expected


@pytest.mark.parametrize(
    ("kind", "keys", "words"),
    [
        (KafkaSettings, {"bootstrap_servers": "kafka://user:hunter2@host:9092"}, "no scheme"),
        (KafkaSettings, {"bootstrap_servers": "host:99999"}, "host:port"),
        (KafkaSettings, {"bootstrap_servers": ()}, "host:port"),
        (KafkaSettings, {"group": "two words"}, "group"),
        (KafkaSettings, {"session_timeout": "10ms"}, "from 1s"),
        (KafkaSettings, {"replication_factor": 0}, "from 1"),
        (SaslSettings, USER, "exactly one"),
        (SaslSettings, USER | {"password": "hunter2", "password_env": "SECRET"}, "exactly one"),
        (KafkaSettings, {"transaction_timeout": "2h"}, "from 1s"),
        (SaslSettings, {"mechanism": "PLAIN", "password": "hunter2"}, "username"),
        (SaslSettings, USER | {"password": "hunter2", "scope": "kafka"}, "OAUTHBEARER"),
        (SaslSettings, OAUTH, "either token_url or token_file"),
        (SaslSettings, OAUTH | {"token_url": "https://me:hunter2@example.org/token"}, "no user or password"),
        (SaslSettings, OAUTH | {"token_url": "file:///token"}, "must be like"),
        (SaslSettings, OAUTH | {"token_file": "token"}, "takes no username"),
        (SaslSettings, OAUTH | {"token_file": "token", "extensions": {"pool": "a\x01b"}}, "ASCII"),
        (TlsSettings, {"key_file": "key.pem"}, "needs cert_file"),
    ],
)
def test_wrong_settings_name_their_mend_and_no_secret(kind, keys, words):
    with pytest.raises(InputError, match=words) as error:
        kind(**keys)
    assert "hunter2" not in str(error.value)


def test_a_secret_that_cannot_be_read_is_named_but_not_quoted(tmp_path):
    with pytest.raises(InputError, match="password_env names") as error:
        security_options(KafkaSettings(sasl=SaslSettings(**USER, password_env="hunter2")))
    assert "hunter2" not in str(error.value)
    with pytest.raises(InputError, match="password_file: cannot read"):
        security_options(KafkaSettings(sasl=SaslSettings(**USER, password_file=tmp_path / "absent")))
    with pytest.raises(InputError, match="ca_file"):
        security_options(KafkaSettings(tls=TlsSettings(ca_file=tmp_path / "absent")))
