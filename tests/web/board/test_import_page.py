"""The import's page asks what a manager's own columns mean."""

from tests.studio import at

OWN_LIST = (
    "Nr;Customer;What needs doing;How urgent;Tech;Hours;Who;Needed by;Notes\n"
    "1;Bakery;Mend the order form;high;php;1,5;Ada;13.03.2026;It loses the address\n"
    "2;Bakery;Swap the logo;low;php;2;;;\n"
)


def preview(manager, text, status=200):
    file = "list.csv", text.encode()
    return manager.press(manager.open("/settings/import"), "Preview", status, file=file), file


def meanings(page):
    """Map each header to its select's name and chosen field."""
    found = {}
    for select in page.one("#import-outcome").all("select"):
        if select["name"].startswith("meaning-"):
            options = select.all("option")
            chosen = next((each for each in options if "selected" in each.attributes), options[0])
            field, _, header = chosen["value"].partition("=")
            found[header] = select["name"], field
    return found


def test_each_column_is_shown_with_samples_and_a_guess(studio, manager):
    studio.programmer()

    page, file = preview(manager, OWN_LIST)
    manager.press(page, "Import it", file=file)

    assert [field for _, field in meanings(page).values()] == [
        *("id", "client", "title", "priority", "skill"),
        *("estimate", "programmer", "due", "description"),
    ]
    assert "It loses the address" in page.text
    assert "--" not in page.text
    first = studio.get("/tickets", external_id="1")["items"][0]
    assert (first["status"], first["priority"]) == ("scheduled", "urgent")
    assert first["tasks"][0]["estimate_minutes"] == 90
    assert first["due_by"] == at("+fri 23:59").replace("00Z", "59Z")


def test_a_guess_can_be_corrected(studio, manager):
    page, file = preview(manager, OWN_LIST)
    names = {header: name for header, (name, _) in meanings(page).items()}
    corrections = {names["Notes"]: "-=Notes", names["Tech"]: "labels=Tech"}

    page = manager.press(page, "Preview with these answers", file=file, **corrections)
    manager.press(page, "Import it", file=file)

    first = studio.get("/tickets", external_id="1")["items"][0]
    assert (first["description"], first["labels"]) == ("", ["php"])


def test_a_column_that_could_close_tickets_waits_for_a_choice(manager):
    page, file = preview(manager, "Title,Client,Valmis\nMenu,Bakery,2026-02-20\n", 422)
    name, field = meanings(page)["Valmis"]

    assert field == ""
    assert "Import it" not in page.text
    answered = manager.press(page, "Preview with these answers", file=file, **{name: "-=Valmis"})
    assert "1 open" in answered.text


def test_a_misspelt_client_is_asked_about(studio, manager):
    studio.client("Bakery")
    studio.client("Shop 1")

    page, file = preview(manager, "Title,Client\nMenu,Bakerry\nLogo,Shop 2\n", 422)
    question = page.one("#import-outcome").all("select")[-1]
    same = next(each["value"] for each in question.all("option") if each.text == "It is Bakery")
    page = manager.press(page, "Preview with these answers", file=file, **{question["name"]: same})
    manager.press(page, "Import it", file=file)

    clients = [each["name"] for each in studio.get("/clients")["items"]]
    assert clients == ["Bakery", "Shop 1", "Shop 2"]
    assert studio.get("/tickets", search="Menu")["items"][0]["client_id"] == 1
