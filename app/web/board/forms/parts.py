"""The editor for a ticket in parts: a row for each task, with its rarer fields folded away."""

from dataclasses import dataclass, replace
from typing import Any

from app.domain.errors import InvalidError
from app.schemas.tickets import ONLY_TASK
from app.store.tables.base import Json
from app.web.board.forms.controls import Checkboxes, Fields, Group, Input, Rows

_COMMON = ("key", "skill", "estimate_minutes", "after", "not_by")
_OF_THE_FIRST_NEED = ("skill", "level", "count")
_LABELS = {
    "key": "Name",
    "after": "Follows",
    "not_by": "Not by",
    "needs": "Further people",
}
_NEEDS_NOBODY = Checkboxes(label="Waiting", options={"yes": "It needs nobody, like a DNS change"})


@dataclass(kw_only=True)
class Part(Group):
    """A part edits one task. Its first need, which is usually the only one, is shown as a skill."""

    def write(self, name: str, value: Any) -> Fields:
        task = dict(value or {})
        if task:
            first, *further = task["needs"] or [{}]
            task |= first | {"needs": further, "nobody": [] if first else ["yes"]}
        return super().write(name, task)

    def read(self, name: str, form: Fields) -> Any:
        task = super().read(name, form)
        if task is None or not task.keys() & _COMMON:
            return None
        first = {key: task.pop(key) for key in _OF_THE_FIRST_NEED if key in task}
        if task.pop("nobody", None):
            return task | {"needs": []}
        if "skill" not in first:
            raise InvalidError(f"{name}.skill", "is needed for each part")
        return task | {"needs": [first, *task.get("needs", ())]}


@dataclass(kw_only=True)
class Parts(Rows):
    """This form control edits a ticket's list of tasks, with one row for each."""

    def read(self, name: str, form: Fields) -> Any:
        """Read the tasks. A part may name another in any case."""
        tasks: list[Json] = super().read(name, form) or []
        keys = {task["key"].casefold(): task["key"] for task in tasks if "key" in task}
        exact = {task.get("key") for task in tasks}
        for task in tasks:
            for field in task.keys() & {"after", "not_by"}:
                typed = task[field]
                task[field] = [k if k in exact else keys.get(k.casefold(), k) for k in typed]
        return tasks or None

    def is_open(self, name: str, form: Fields) -> bool:
        """Say whether the form shows the list of tasks unfolded at first.

        It does if any row has a key other than `ONLY_TASK`. Plain work is stored as one task with
        that key, which need not be shown unless others join it.
        """
        names = {form.get(f"{name}.{row}.value.key") for row in range(self.count(name, form))}
        return bool(names - {"", None, ONLY_TASK})


def parts_editor(tasks: Rows) -> Parts:
    """Rearrange the rows that were derived from the schema of a list of tasks."""
    assert isinstance(tasks.item, Group)
    fields = dict(tasks.item.children)
    needs = fields["needs"]
    assert isinstance(needs, Rows)
    assert isinstance(needs.item, Group)
    fields |= needs.item.children | {"nobody": _NEEDS_NOBODY}
    for name, label in _LABELS.items():
        fields[name] = replace(fields[name], label=label, help="")
    for name in ("after", "not_by"):
        names = fields[name]
        assert isinstance(names, Input)
        names.placeholder = "A part"
    in_order = {name: fields[name] for name in (*_COMMON, "level", "count", "nobody", "needs")}
    in_order |= fields
    part = Part(label="Part", children=in_order, folded=tuple(in_order)[len(_COMMON) :])
    return Parts(
        label="Parts",
        help=(
            "Follows names the parts that must end first, with commas between. Not by names the "
            "parts whose people may not do this one, as for a review."
        ),
        item=part,
        summary="Work in several parts",
        least_rows=3,
    )
