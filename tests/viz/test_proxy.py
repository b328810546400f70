"""The public address and the proxy's headers. Names travel only in headers, to a mock."""

import pytest
from starlette.applications import Starlette
from starlette.responses import JSONResponse
from starlette.routing import Route
from starlette.testclient import TestClient

from wattbid import InputWarning
from wattbid.viz.dashboard.proxy import WithoutProxyHeaders, checked_public_url


@pytest.mark.parametrize(
    ("given", "url"),
    [
        (" HTTPS://Wattbid.Example.org:443/ ", "https://wattbid.example.org"),
        ("https://example.org:8443", "https://example.org:8443"),
        ("https://[2001:db8::7]:8443/", "https://[2001:db8::7]:8443"),
        ("https://börse.example", "https://xn--brse-5qa.example"),
        ("http://localhost:80", "http://localhost"),
    ],
)
def test_an_address_is_written_as_a_browser_would(given, url):
    assert checked_public_url(given) == url


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--public-url=https://example.org/wattbid/", "of its own, as in https://example.org."),
        ("--public-url=wattbid.example.org", "such as https://"),
        ("--public-url=", "such as https://"),
        ("--public-url=ftp://example.org", "such as https://"),
        ("--public-url=https://a..org", "such as https://"),
        ("--public-url=https://example.org:port", "such as https://"),
        ("--public-url=https://me:pw@example.org", "such as https://"),
        ("--public-url=https://example.org/?a=1", "such as https://"),
        ("--public-url=https://example.org --proxy=*", "must be an IP address"),
        ("--proxy=127.0.0.2", "Add --public-url"),
    ],
)
def test_a_bad_address_is_refused_before_anything_is_stored(cli, tmp_path, options, message):
    code, _, err = cli("dashboard", "--no-browser", f"--rooms={tmp_path}", *options.split())
    assert (code, message in err, list(tmp_path.iterdir())) == (2, True, [])


def test_an_address_without_encryption_gets_a_warning():
    with pytest.warns(InputWarning, match="can read the teacher's key"):
        checked_public_url("http://example.org")


def test_solara_sees_no_proxys_headers_and_an_unknown_proxy_is_named():
    echo = Starlette(routes=[Route("/", lambda request: JSONResponse(list(request.headers)))])
    client = TestClient(WithoutProxyHeaders(echo), client=("192.0.2.7", 1))
    sent = {"x-forwarded-for": "192.0.2.7", "x-forwarded-host": "a", "x-script-name": "/a"}
    seen = client.get("/", headers=sent | {"script-name": "/a", "cookie": "a=1"}).json()
    assert set(seen) & {*sent, "script-name", "cookie"} == {"cookie"}
    with pytest.warns(InputWarning, match=r"--proxy 192\.0\.2\.7\."):
        client.get("/", headers={"x-forwarded-for": "198.51.100.1"})
