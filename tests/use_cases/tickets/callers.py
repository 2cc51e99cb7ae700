"""The API as somebody with another key than the admin's uses it."""

from tests.studio import Studio


class Caller(Studio):
    def __init__(self, studio, scope, **fields):
        super().__init__(studio.api, studio.service, studio.clock)
        key = studio.post("/keys", name=f"{scope} key", scope=scope, **fields)
        self.key_id, self.headers = key["id"], {"Authorization": f"Bearer {key['key']}"}

    def request(self, method, path, body=None, **options):
        return super().request(method, path, body, headers=self.headers, **options)

    def attempt(self, method, path, **body):
        return self.api.request(method, f"/v1{path}", json=body, headers=self.headers)

    def status(self, method, path, **body):
        return self.attempt(method, path, **body).status_code


def as_programmer(studio, programmer_id):
    return Caller(studio, "programmer", programmer_id=programmer_id)


def as_client(studio, client_id, **limits):
    return Caller(studio, "intake", client_id=client_id, limits=limits)


def kinds(studio, ticket):
    return [event["kind"] for event in studio.history(ticket)]
