"""Certificates, users and a listener for each way of connecting."""

import json
import subprocess
import time
from base64 import urlsafe_b64encode

from streams.kafka.embedded import free_port

PASSWORD = "correct-horse-battery"
_PLAIN = "org.apache.kafka.common.security.plain.PlainLoginModule required"
_SCRAM = "org.apache.kafka.common.security.scram.ScramLoginModule required;"
_OAUTH = "org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required;"
_PROTOCOLS = {"TLS": "SSL", "MUTUAL": "SSL", "SASL": "SASL_PLAINTEXT", "SASLTLS": "SASL_SSL"}


class Security:
    def __init__(self, folder):
        self.folder, self.ports = folder, {name: free_port() for name in _PROTOCOLS}
        self._certify("ca", "keyUsage=keyCertSign")
        leaf = ("basicConstraints=CA:FALSE", "subjectAltName=IP:127.0.0.1")
        for name in ("server", "client"):
            self._certify(name, *leaf, signer=("-CA", "ca.crt", "-CAkey", "ca.key"))
        key, certificate = ((folder / f"server.{end}").read_text() for end in ("key", "crt"))
        (folder / "server.pem").write_text(key + certificate)
        # By default Kafka takes a JSON web token without a signature.
        parts = {"alg": "none"}, {"sub": "desk", "exp": int(time.time()) + 86_400}
        encoded = (urlsafe_b64encode(json.dumps(part).encode()).rstrip(b"=") for part in parts)
        (folder / "token").write_bytes(b".".join(encoded) + b".\n")

    def _certify(self, name, *extensions, signer=()):
        command = f"openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN={name}".split()
        command += ["-keyout", f"{name}.key", "-out", f"{name}.crt", *signer]
        command += [word for extension in extensions for word in ("-addext", extension)]
        subprocess.run(command, cwd=self.folder, check=True, capture_output=True)

    def broker_properties(self, port, controller):
        ports = {"PLAINTEXT": port, "CONTROLLER": controller} | self.ports
        protocols = {"PLAINTEXT": "PLAINTEXT", "CONTROLLER": "PLAINTEXT"} | _PROTOCOLS
        properties = {
            "listeners": ",".join(f"{name}://127.0.0.1:{at}" for name, at in ports.items()),
            "listener.security.protocol.map": ",".join(map(":".join, protocols.items())),
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": self.folder / "server.pem",
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": self.folder / "ca.crt",
            "listener.name.mutual.ssl.client.auth": "required",
            "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS;User:CN=client;User:desk",
        }
        users = f'{_PLAIN} user_desk="{PASSWORD}" user_limited="{PASSWORD}";'
        for listener in ("sasl", "sasltls"):
            for name, login in {
                "plain": users,
                "scram-sha-256": _SCRAM,
                "scram-sha-512": _SCRAM,
                "oauthbearer": _OAUTH,
            }.items():
                properties[f"listener.name.{listener}.{name}.sasl.jaas.config"] = login
        return properties

    def client(self, listener, mechanism="PLAIN"):
        """Our settings for that listener."""
        protocol = _PROTOCOLS[listener]
        settings = {"broker": f"127.0.0.1:{self.ports[listener]}", "security_protocol": protocol}
        if protocol.endswith("SSL"):
            settings["ssl_cafile"] = self.folder / "ca.crt"
        if listener == "MUTUAL":
            settings["ssl_certfile"] = self.folder / "client.crt"
            settings["ssl_keyfile"] = self.folder / "client.key"
        if "SASL" in protocol:
            settings |= {"sasl_username": "desk", "sasl_password": PASSWORD}
            settings["sasl_mechanism"] = mechanism
        if mechanism == "OAUTHBEARER":
            settings["sasl_token_file"] = self.folder / "token"
        return settings
