"""The public names of a release, and what a later release has lost of them."""

import inspect
from math import inf

from fastapi.routing import iter_route_contexts
from typer.main import get_command

_UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")
_LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
_HANDED_OUT = ("/docs", "/openapi.json", "/hooks/", "/forms/", "/feeds/{")


def describe(app, cli, settings, jobs):
    """Each of `commands`, `settings` and `jobs` is given as the JSON Schema of its arguments."""
    routes = [each for each in iter_route_contexts(app.routes) if each.path and each.methods]
    return {
        "openapi": app.openapi(),
        "addresses": sorted(
            f"{method} {route.path}"
            for route in routes
            for method in route.methods
            if route.path.startswith(_HANDED_OUT)
        ),
        "commands": {name: _flags(each) for name, each in get_command(cli).commands.items()},
        "settings": settings.model_json_schema() | {"prefix": settings.model_config["env_prefix"]},
        "jobs": {job.name: _arguments(job.run) for job in jobs},
    }


def losses(old, new):
    """One line for each thing that a user of `old` could rely on, and a user of `new` cannot."""
    found = [
        f"{address} is gone" for address in old["addresses"] if address not in new["addresses"]
    ]
    found += _Comparison(old["openapi"], new["openapi"]).of_operations()
    settings = old["settings"], new["settings"]
    found += _Comparison(*settings).of_schemas("settings", *settings, sent=True)
    if old["settings"]["prefix"] != new["settings"]["prefix"]:
        found.append("settings have another prefix")
    for kind in ("commands", "jobs"):
        before, after = _object(old[kind]), _object(new[kind])
        found += _Comparison(before, after).of_schemas(kind, before, after, sent=True)
    return found


def _object(properties, required=()):
    return {"type": "object", "properties": properties, "required": list(required)}


def _flags(command):
    flags, required, position = {}, [], 0
    for parameter in command.params:
        names = [*parameter.opts, *parameter.secondary_opts]
        if parameter.param_type_name == "argument":
            names = [f"argument {(position := position + 1)}"]
        choices = [getattr(each, "value", each) for each in parameter.type_descriptor.choices or ()]
        flags |= dict.fromkeys(names, {"enum": choices} if choices else {})
        required += names[:1] if parameter.required else []
    return _object(flags, required)


def _arguments(function):
    _service, *parameters = inspect.signature(function).parameters.values()
    required = [each.name for each in parameters if each.default is each.empty]
    return _object({each.name: {} for each in parameters}, required)


def _parameters(operation):
    named = {f"{each['name']} in {each['in']}": each for each in operation.get("parameters", ())}
    required = [name for name, each in named.items() if each.get("required")]
    return _object({name: each["schema"] for name, each in named.items()}, required)


def _body(message):
    """A request's or a response's schemas, by media type."""
    return _object(
        {kind: each.get("schema", {}) for kind, each in message.get("content", {}).items()}
    )


def _alternatives(schema, document):
    """The plain schemas, one of which a value must match."""
    if "$ref" in schema:
        found = document
        for step in schema["$ref"].split("/")[1:]:
            found = found[step]
        return _alternatives(found, document)
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return [plain for each in choices for plain in _alternatives(each, document)]
    return [schema]


def _values(schema):
    return [schema["const"]] if "const" in schema else schema.get("enum")


class _Comparison:
    """Of two documents in which `$ref`s are looked up. `sent` means from the user to us."""

    def __init__(self, old, new):
        self.old, self.new = old, new

    def of_operations(self):
        for path, operations in self.old["paths"].items():
            for method, old in operations.items():
                place = f"{method.upper()} {path}"
                if (new := self.new["paths"].get(path, {}).get(method)) is None:
                    yield f"{place} is gone"
                else:
                    yield from self._of_requests(place, old, new)
                    yield from self._of_responses(place, old["responses"], new["responses"])

    def of_schemas(self, place, old, new, *, sent):
        for before in _alternatives(old, self.old):
            if not sent and before.get("type") == "null":
                continue
            kinds = (
                None,
                before.get("type"),
                "number" if before.get("type") == "integer" else None,
            )
            matches = [each for each in _alternatives(new, self.new) if each.get("type") in kinds]
            outcomes = [list(self._of_plain(place, before, after, sent)) for after in matches]
            yield from min(outcomes, key=len, default=[f"{place} is no {before.get('type')} now"])

    def _of_requests(self, place, old, new):
        yield from self.of_schemas(place, _parameters(old), _parameters(new), sent=True)
        before, after = old.get("requestBody", {}), new.get("requestBody", {})
        yield from self.of_schemas(place, _body(before), _body(after), sent=True)
        if after.get("required") and not before.get("required"):
            yield f"{place} now requires a body"

    def _of_responses(self, place, old, new):
        for status, before in old.items():
            after = _body(new.get(status, {}))
            yield from self.of_schemas(f"{place} > {status}", _body(before), after, sent=False)

    def _of_plain(self, place, old, new, sent):
        for name, before in old.get("properties", {}).items():
            if (after := new.get("properties", {}).get(name)) is None:
                yield f"{place} > {name} is gone"
            else:
                yield from self.of_schemas(f"{place} > {name}", before, after, sent=sent)
        for part in ("items", "additionalProperties", "propertyNames"):
            if isinstance(old.get(part), dict) and isinstance(new.get(part), dict):
                yield from self.of_schemas(place, old[part], new[part], sent=sent)
        if (values := _values(new)) is not None:
            lost = [each for each in _values(old) or () if each not in values]
            yield from (f"{place} lost the value {each}" for each in lost)
        if sent:
            yield from _new_demands(place, old, new)


def _new_demands(place, old, new):
    for name in new.get("required", ()):
        if name not in old.get("required", ()):
            yield f"{place} > {name} is now required"
    if _values(new) is not None and _values(old) is None:
        yield f"{place} now takes only listed values"
    tighter = [each for each in _UPPER_BOUNDS if new.get(each, inf) < old.get(each, inf)]
    tighter += [each for each in _LOWER_BOUNDS if new.get(each, -inf) > old.get(each, -inf)]
    yield from (f"{place} has a tighter {bound}" for bound in tighter)
