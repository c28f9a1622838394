"""For requests that carry a secret, which would follow a redirect to another host."""

import urllib.request


class NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *_: object, **__: object) -> None:
        return None
