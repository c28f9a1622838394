"""An OAuth 2.0 token server on loopback. Its tokens are unsigned, as the broker's stock validator takes them."""

import base64
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote_plus

SECRET = "s3cret: with+odd/characters"
SCOPE = "kafka"


def token(user, scope=SCOPE, seconds=3600):
    claims = {"sub": user, "scope": scope, "iat": time.time() - 1, "exp": time.time() + seconds}
    parts = (base64.urlsafe_b64encode(json.dumps(part).encode()).decode() for part in ({"alg": "none"}, claims))
    return "".join(part.rstrip("=") + "." for part in parts)


class TokenServer(ThreadingHTTPServer):
    def __init__(self, seconds=3600, context=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.seconds, self.issued = seconds, []
        self.answer = None  # (status, body), in place of a token
        self.requests = []  # the login and the form of each
        self.awake = threading.Event()  # cleared, it holds back the answers
        self.awake.set()
        self.url = f"http{'s' if context else ''}://127.0.0.1:{self.server_port}/token"
        if context:
            self.socket = context.wrap_socket(self.socket, server_side=True)
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        login = base64.b64decode(self.headers["Authorization"].removeprefix("Basic ")).decode()
        user, secret = map(unquote_plus, login.split(":", 1))
        self.server.requests.append((login, form))
        self.server.awake.wait(30)
        if self.server.answer:
            status, body = self.server.answer
        elif secret != SECRET or form["grant_type"] != ["client_credentials"]:
            status, body = 401, {"error": "invalid_client", "error_description": f"{secret} is wrong"}
        else:
            self.server.issued.append(token(user, form.get("scope", ["none"])[0], self.server.seconds))
            status, body = 200, {"access_token": self.server.issued[-1], "expires_in": self.server.seconds}
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass
