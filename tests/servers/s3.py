"""Moto's S3 server on the loopback address, with the bucket "fund" and a key that may only put objects."""

import json
from contextlib import ExitStack, closing
from math import inf
from unittest.mock import patch

import boto3
from moto import settings
from moto.server import ThreadedMotoServer

POLICY = {"Version": "2012-10-17", "Statement": [{"Effect": "Allow", "Action": "s3:PutObject", "Resource": "*"}]}


def _signatures(checked):
    return patch.object(settings, "INITIAL_NO_AUTH_ACTION_COUNT", 0 if checked else inf)


class S3(ExitStack):
    def __enter__(self):
        server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
        server.start()
        self.callback(server.stop)
        self.endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
        owner = boto3.Session("owner", "owner", region_name="us-east-1")
        self._s3, iam = (
            self.enter_context(closing(owner.client(name, endpoint_url=self.endpoint))) for name in ("s3", "iam")
        )
        self._s3.create_bucket(Bucket="fund")
        iam.create_user(UserName="portal")
        iam.put_user_policy(UserName="portal", PolicyName="put", PolicyDocument=json.dumps(POLICY))
        key = iam.create_access_key(UserName="portal")["AccessKey"]
        self.key_id, self.secret = key["AccessKeyId"], key["SecretAccessKey"]
        self.enter_context(_signatures(checked=True))
        return self

    def objects(self):
        with _signatures(checked=False):
            names = [each["Key"] for each in self._s3.list_objects_v2(Bucket="fund")["Contents"]]
            return {name: self._s3.get_object(Bucket="fund", Key=name)["Body"].read() for name in names}
