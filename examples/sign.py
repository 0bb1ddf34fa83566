"""Signs a Focalis URL. As a command:

FOCALIS_SIGN_KEY=... python3 sign.py '/a b.jpg' width=400 expires=1900000000
"""

import base64
import hmac
import os
import sys
from collections.abc import Mapping
from urllib.parse import quote


def sign(key: str, path: str, parameters: Mapping[str, str | float]) -> str:
    """Returns the path and query, to put after the edge's address.

    `path` is not percent-encoded. `parameters` may have `expires`, in whole Unix seconds.
    """
    pairs = sorted((quote(name, ""), quote(str(value), "")) for name, value in parameters.items())
    url = quote(path) + "?" + "&".join(f"{name}={value}" for name, value in pairs)
    digest = hmac.digest(key.encode(), url.encode(), "sha256")
    signature = base64.urlsafe_b64encode(digest).rstrip(b"=").decode()
    return f"{url}{'&' if pairs else ''}sig={signature}"


if __name__ == "__main__":
    if len(sys.argv) < 2 or not os.environ.get("FOCALIS_SIGN_KEY"):
        sys.exit("usage: FOCALIS_SIGN_KEY=KEY python3 sign.py PATH [NAME=VALUE]...")
    given = dict(pair.split("=", 1) for pair in sys.argv[2:])
    print(sign(os.environ["FOCALIS_SIGN_KEY"], sys.argv[1], given))
