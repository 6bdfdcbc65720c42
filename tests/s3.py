"""An S3 server on the loopback interface. A test module imports the fixtures: ``s3_server`` and ``bucket``."""

import logging
import os
import uuid
from dataclasses import dataclass

import pytest
from zarr.core.sync import sync


@dataclass(frozen=True)
class Bucket:
    url: str
    storage_options: dict
    filesystem: object


def point_aws_at(address, monkeypatch):
    """Replace the user's own AWS settings, so that no request leaves this computer."""
    for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_S3"))]:
        monkeypatch.delenv(name)
    environment = {
        "AWS_ENDPOINT_URL": address,
        "AWS_ACCESS_KEY_ID": "testing",
        "AWS_SECRET_ACCESS_KEY": "testing",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "NO_PROXY": "127.0.0.1",
        "no_proxy": "127.0.0.1",
    }
    for name, value in environment.items():
        monkeypatch.setenv(name, value)


@pytest.fixture(scope="session")
def s3_server():
    """The address of moto's server, on a free port."""
    pytest.importorskip("s3fs")
    moto = pytest.importorskip("moto.server")
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = moto.ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture
def bucket(s3_server, monkeypatch):
    """An empty bucket. The environment points at the same server, so a call without options stays local too."""
    import s3fs

    point_aws_at(s3_server, monkeypatch)
    options = {"endpoint_url": s3_server, "key": "testing", "secret": "testing"}
    s3fs.S3FileSystem.clear_instance_cache()
    filesystem = s3fs.S3FileSystem(**options, use_listings_cache=False)
    name = f"test-{uuid.uuid4().hex[:12]}"
    filesystem.mkdir(name)
    yield Bucket(f"s3://{name}", options, filesystem)
    # zarr opens asynchronous file systems of its own, and neither it nor s3fs closes their sessions.
    for opened in list(s3fs.S3FileSystem._cache.values()):
        if opened.asynchronous and opened._s3 is not None:
            sync(opened._s3creator.__aexit__(None, None, None))
    s3fs.S3FileSystem.clear_instance_cache()
