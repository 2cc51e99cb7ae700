"""The requests that /docs offers, and a studio that is made of them."""

from typing import NamedTuple

from tests.integrations import senders


class Example(NamedTuple):
    method: str
    url: str
    body: dict | None


def documented_examples(spec):
    """By `"METHOD /path/{template}"`, in the page's order, as "Try it out" would send them."""
    return {
        f"{method.upper()} {path}": Example(method, url, _body(spec, operation))
        for path, operations in spec["paths"].items()
        for method, operation in operations.items()
        if (url := _url(path, operation)) and not _takes_a_file(operation)
    }


def send(api, example):
    return api.request(example.method, example.url, json=example.body)


def furnish(api, spec):
    """Make one of everything, with the id 1."""
    examples = documented_examples(spec)
    for name, example in examples.items():
        if name == "POST /v1/keys/{id}/invitation":
            continue  # Key 1 is the admin key, whose holder was not invited.
        if name.startswith("POST") and "201" in spec["paths"][name[5:]]["post"]["responses"]:
            answer = send(api, example)
            assert answer.status_code == 201, f"{name}: {answer.text}"
            if name == "POST /v1/connections":
                _deliver_from_a_stranger(api, answer.json())
    send(api, examples["POST /v1/plans"]).raise_for_status()


def _deliver_from_a_stranger(api, connection):
    body = senders.encode("github", senders.Issue())
    headers = senders.signed_headers("github", connection["secret"], body)
    api.post(connection["url"], content=body, headers=headers).raise_for_status()


def _url(path, operation):
    """None if the path holds a secret, for which there can be no example."""
    required = [each for each in operation.get("parameters", ()) if each.get("required")]
    if all("examples" in each["schema"] for each in required):
        return path.format(**{each["name"]: each["schema"]["examples"][0] for each in required})
    return None


def _takes_a_file(operation):
    return "multipart/form-data" in operation.get("requestBody", {}).get("content", {})


def _body(spec, operation):
    if "requestBody" not in operation:
        return None
    schema = operation["requestBody"]["content"]["application/json"]["schema"]
    name = schema.get("anyOf", [schema])[0]["$ref"].rpartition("/")[2]
    return spec["components"]["schemas"][name]["examples"][0]
