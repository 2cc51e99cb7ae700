from typer.testing import CliRunner

from app.cli.main import cli
from tests.integrations.importing.calls import by_name, everything, load, post, tickets
from tests.integrations.importing.files import workbook
from tests.studio import at

BACKLOG = "id,client,title,skill,estimate,assignee\n1,Pan,Logo,php,4h,Ada\n2,Pan,Menu,php,1h,Eve\n"


def undo(studio, answer):
    return studio.api.post(f"/v1/imports/{answer.json()['id']}/undo")


def unversioned(lists):
    return [[{**item, "version": None} for item in items] for items in lists]


def test_an_undo_leaves_the_studio_as_it_was_and_the_file_can_be_imported_again(studio):
    studio.programmer("Ada")
    client = studio.client()
    before = everything(studio)
    data = workbook(
        People=[["name", "skills", "team"], ["Ada", "css", "Web"], ["Bob", "php", "Web"]],
        Clients=[["client", "preferred", "monthly hours"], ["Bakery", "Bob", 9], ["Pan", "Bob"]],
        Work=[
            ["id", "client", "title", "status", "assignee", "time spent"],
            [1, "Pan", "Logo", "open", "Bob", "1h"],
            [2, "Inn", "Menu", "done", "Eve", "2h"],
            [3, "Bakery", "Cart", "pending"],
        ],
    )
    answer = post(studio, data)
    studio.tick("mon 09:20")  # What the planner does by itself is nobody's work.
    assert undo(studio, answer).status_code == 200
    assert unversioned(everything(studio)) == unversioned(before)
    assert by_name(studio, "/teams") == by_name(studio, "/programmers", retired=True) == {}
    assert studio.ticket(client)["planned_start"] == at("mon 09:30")
    assert "undone already" in undo(studio, answer).json()["detail"]
    assert load(studio, data) == [(1, 1, 0), (1, 1, 0), (3, 0, 0)]
    again, first = studio.get("/imports")["items"]
    assert (again["undone_at"], first["undone_at"]) == (None, at("mon 09:20"))


def test_an_import_stays_once_one_of_its_tickets_is_touched_or_waited_for(studio):
    studio.programmer("Ada")
    answer = post(studio, BACKLOG)
    logo, menu = tickets(studio)["1"], tickets(studio)["2"]
    studio.patch(f"/tickets/{logo['id']}", title="New logo")
    studio.ticket(studio.client(), blocked_by=[menu["id"]])
    before, refused = everything(studio), undo(studio, answer)
    assert refused.status_code == 409
    assert f"1 (ticket {logo['id']}), 2 (ticket {menu['id']})" in refused.json()["detail"]
    assert everything(studio) == before


def test_records_that_have_been_used_or_edited_since_are_kept_and_named(studio):
    answer = post(studio, "name,skills\nAda,php\nBob,css\nCy,sql\n")
    ticket = studio.ticket(studio.client())
    studio.step(ticket, "complete")
    studio.patch(f"/programmers/{by_name(studio, '/programmers')['Bob']['id']}", name="Bo")
    deleted, *kept = undo(studio, answer).json()["notes"]
    assert deleted == "Deleted 1 programmer."
    assert [note.split(",")[0] for note in kept] == [
        "Kept the programmer Ada",
        "Kept the programmer Bo",
    ]
    assert set(by_name(studio, "/programmers")) == {"Ada", "Bo"}


def test_the_command_lists_imports_and_undoes_one(studio, command, database_url, tmp_path):
    def run(*arguments):
        arguments = ["undo-import", *arguments, "--data-dir", str(tmp_path)]
        return CliRunner().invoke(cli, arguments, env={"DATABASE_URL": database_url})

    assert "undo-import 1" in command(BACKLOG).stdout
    assert "file.csv: 2 tickets added." in run().stdout
    assert "Deleted 2 tickets" in run("1").stdout
    assert everything(studio) == [[], [], [], []]
    assert "There is no import 7" in run("7").stderr
