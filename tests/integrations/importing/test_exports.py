"""Made-up rows in the shape of each program's export. They load with no options."""

import csv
import io
import shlex
from datetime import UTC, datetime

import pytest

from tests.integrations.importing.files import faults_in, refusal_of, tickets_in


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


OPEN = {"stage": "open", "completed_at": None}
DONE = {"stage": "done", "completed_at": utc("2025-08-21 16:45")}
JIRA_TICKETS = [
    OPEN | {"external_id": "PAN-8", "client": "Pan", "estimate_minutes": 90, "source_id": "20008"},
    DONE | {"external_id": "PAN-7", "created_at": utc("2025-08-14 09:05"), "people": ["Ivo"]},
    {"stage": "cancelled"},
]


def jira(header, month, to_do, done, resolution, rejected):
    closed = f"21/{month}/25 4:45 PM"
    return (
        f"{header}\n"
        f"Menú,PAN-8,20008,{to_do},Pan,,,15/{month}/25 8:00 AM,,5400\n"
        f"Logo,PAN-7,20007,{done},Pan,{resolution},Ivo,14/{month}/25 9:05 AM,{closed},\n"
        f"Mapa,PAN-6,20006,{done},Pan,{rejected},,13/{month}/25 9:05 AM,{closed},\n"
    ), JIRA_TICKETS


EXPORTS = {
    "Jira, German": jira(
        "Zusammenfassung,Vorgangsschlüssel,Vorgangs-ID,Status,Projektname,Lösung,"
        "Zugewiesene Person,Erstellt,Erledigt,Ursprüngliche Schätzung",
        *("Aug", "Zu erledigen", "Fertig", "Fertig", "Duplikat"),
    ),
    "Jira, French": jira(
        "Résumé,Clé de ticket,ID de ticket,État,Nom du projet,Résolution,Personne assignée,"
        "Création,Résolu,Estimation originale",
        *("août", "À faire", "Terminé(e)", "Terminé", "Doublon"),
    ),
    "Jira, Spanish": jira(
        "Resumen,Clave de incidencia,ID de la incidencia,Estado,Nombre del proyecto,Resolución,"
        "Persona asignada,Creada,Resuelta,Estimación original",
        *("ago", "Tareas por hacer", "Finalizada", "Listo", "No se hará"),
    ),
    "Jira, Portuguese": jira(
        "Resumo,Chave da item,ID da item,Status,Nome do projeto,Resolução,Responsável,Criado,"
        "Resolvido,Estimativa original",
        *("ago", "Tarefas pendentes", "Concluído", "Itens concluídos", "Duplicado"),
    ),
    "Redmine": (
        "#,Project,Tracker,Status,Priority,Subject,Assignee,Updated,Estimated time\n"
        "88,Pan,Bug,New,Immediate,Menú,,22/08/2025 10:00,1.50\n"
        "87,Pan,Support,Resolved,Low,Logo,Ivo,21/08/2025 16:45,\n",
        [
            OPEN | {"external_id": "88", "priority": "critical", "estimate_minutes": 90},
            DONE | {"external_id": "87", "labels": ["Support"], "client": "Pan"},
        ],
    ),
    "Redmine, German": (
        "#,Projekt,Tracker,Status,Priorität,Thema,Zugewiesen an,Aktualisiert,Geschlossen am\n"
        "88,Pan,Fehler,Feedback,Hoch,Menü,,22.08.2025 10:00,\n"
        "87,Pan,Fehler,Erledigt,Niedrig,Logo,Ivo,23.08.2025 08:00,21.08.2025 16:45\n",
        [{"stage": "paused", "priority": "urgent"}, DONE | {"people": ["Ivo"]}],
    ),
    "GitLab": (
        "Title,Issue ID,URL,State,Assignee,Created At (UTC),Closed At (UTC),Weight,"
        "Time Estimate,Time Spent\n"
        "Menú,4,https://git.example/pan/-/issues/4,Open,,2025-08-20 08:00:00,,3,5400,0\n"
        'Logo,3,https://git.example/pan/-/issues/3,Closed,"Ivo, Uma",2025-08-14 09:05:00,'
        "2025-08-21 16:45:00,,0,1800\n",
        [
            OPEN | {"external_id": "4", "estimate_minutes": 90},
            DONE | {"people": ["Ivo", "Uma"], "actual_minutes": 30},
        ],
    ),
    "Linear": (
        "ID,Team,Title,Status,Estimate,Priority,Project,Created,Updated,Completed,Canceled\n"
        "PAN-8,Web,Menú,Todo,3,Urgent,Pan,Wed Aug 20 2025 08:00:00 GMT+0000 (GMT),,,\n"
        "PAN-7,Web,Logo,Done,1,No priority,Pan,2025-08-14T09:05:00.000Z,,"
        "Thu Aug 21 2025 18:45:00 GMT+0200 (Mitteleuropäische Sommerzeit),\n",
        [
            OPEN | {"priority": "critical", "estimate_minutes": None},
            DONE | {"external_id": "PAN-7", "priority": "normal", "client": "Pan"},
        ],
    ),
    "ServiceNow": (
        "number,opened_at,short_description,priority,state,assigned_to,sys_updated_on\n"
        "INC0000208,8/20/2025 8:00,Menú,1 - Critical,On Hold,,8/22/2025 9:00\n"
        "INC0000207,8/14/2025 9:05,Logo,3 - Moderate,Closed,Ivo,8/21/2025 16:45\n",
        [
            {"stage": "paused", "priority": "critical"},
            DONE | {"external_id": "INC0000207", "priority": "normal", "closed_by_update": True},
        ],
    ),
    "GLPI, Portuguese": (
        "ID,Título,Entidade,Status,Atribuído - Técnico,Prioridade,Data de abertura,"
        "Data da solução\n"
        "20 008,Menú (2026) (20008),Raiz > Pan (3),Em atendimento (atribuído),,Muito alta,"
        "20/08/2025 08:00,\n"
        "20 007,Logo (20007),Raiz > Pan (3),Solucionado,Ivo (4) <br>Uma (9),Média,"
        "14/08/2025 09:05,21/08/2025 16:45\n",
        [
            OPEN | {"external_id": "20008", "title": "Menú (2026)", "client": "Pan"},
            DONE | {"external_id": "20007", "people": ["Ivo", "Uma"]},
        ],
    ),
    "Zendesk": (
        "Id,Requester,Assignee,Group,Subject,Tags,Status,Priority,Created at,Organization,"
        "Solved at\n"
        "8,Pat,-,Web,Menú,css mobile,Open,Urgent,2025-08-20 08:00,Pan,\n"
        "7,Pat,Ivo,Web,Logo,,Solved,-,2025-08-14 09:05,Pan,2025-08-21 16:45\n"
        "6,Pat,Ivo,Web,Mapa,closed_by_merge,Closed,Low,2025-08-14 09:05,Pan,2025-08-21 16:45\n",
        [
            OPEN | {"priority": "critical", "labels": ["css", "mobile"], "people": []},
            DONE | {"external_id": "7", "client": "Pan"},
            {"stage": "cancelled"},
        ],
    ),
}


@pytest.mark.parametrize("program", EXPORTS)
def test_an_export_loads_as_it_is(program):
    text, expected = EXPORTS[program]
    for ticket, facts in zip(tickets_in(text), expected, strict=True):
        assert {name: getattr(ticket, name) for name in facts} == facts


@pytest.mark.parametrize("program", EXPORTS)
def test_an_export_saved_another_way_gives_the_same_tickets(program):
    text = EXPORTS[program][0]
    header, *rows = csv.reader(text.splitlines())
    for encoding, separator, case in (("cp1252", ";", str.upper), ("utf-16", "\t", str.lower)):
        saved = io.StringIO()
        csv.writer(saved, delimiter=separator).writerows([map(case, header), *rows])
        assert tickets_in(saved.getvalue().encode(encoding)) == tickets_in(text)


def test_a_header_that_names_utc_overrules_the_zone():
    text = "title,Created (UTC),Closed\nLogo,2025-08-14 09:05,2025-08-21 18:45\n"
    [ticket] = tickets_in(text, timezone="Europe/Berlin")
    assert (ticket.created_at, ticket.completed_at) == (
        utc("2025-08-14 09:05"),
        DONE["completed_at"],
    )


def test_any_header_can_be_named_or_left_out():
    text = '#,C,C#,"a=b, €",Priority,Type\n7,Logo,php,2h,Soon,Bug\n'
    named = ["id=#", "title=C", "skill=c#", "estimate=a=b, €", "labels="]
    [ticket] = tickets_in(text, column=named, ignore=["priority"])
    assert (ticket.external_id, ticket.title, ticket.skill) == ("7", "Logo", "php")
    assert (ticket.estimate_minutes, ticket.priority, ticket.labels) == (120, "normal", [])
    assert 'no column "%"' in faults_in(text, column=named, ignore=["%"])[0]


@pytest.mark.parametrize(
    ("header", "cells", "flag"),
    [
        ("Stato", ("aperto", "chiuso"), "--column status=Stato"),
        ("List", ("Doing", "Done"), "--column status=List"),
        ("Done?", ("", "x"), '--column "status=Done?"'),
        ("Date closed", ("2026-01-20", "2026-01-21"), '--column "completed=Date closed"'),
        ("Valmis", ("", "2026-01-21"), "--column completed=Valmis"),
    ],
)
def test_a_column_that_may_say_what_is_finished_is_asked_about(header, cells, flag):
    text = f"title,client,{header}\nLogo,Pan,{cells[0]}\nMenu,Pan,{cells[1]}\n"
    assert flag in refusal_of(text).message
    assert [ticket.stage for ticket in tickets_in(text, ignore=[header])] == ["open", "open"]


def test_other_columns_raise_no_doubt():
    text = "title,status,SLA status,Closed by,Reviewed\nLogo,done,Met,Ivo,2026-01-21\nMenu,new,,,\n"
    assert [ticket.stage for ticket in tickets_in(text)] == ["done", "open"]


def test_one_refusal_has_every_flag_that_is_needed():
    rows = [f"Pagina numero {n};aperto;;2" for n in range(40)]
    text = "\n".join(
        ["Oggetto;Stato;Chiuso il;Estimate", *rows, "Logo;l'ha $fatto;03/02/2026;1,250"]
    )
    pasted = refusal_of(text).message.splitlines()[-1]
    filled = {"o=MEANING": "o=open", "MARK": "comma", "ORDER": "day-first"}
    pasted = pasted.replace("fatto=MEANING", "fatto=done")
    for blank, answer in filled.items():
        pasted = pasted.replace(blank, answer)
    words = shlex.split(pasted)
    options = {"column": [], "value": []}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        name = flag.removeprefix("--").replace("-", "_")
        options[name] = [*options[name], value] if name in options else value
    first, *_, last = tickets_in(text, **options)
    assert (first.title, first.stage, first.estimate_minutes) == ("Pagina numero 0", "open", 120)
    assert (last.stage, last.completed_at, last.estimate_minutes) == ("done", utc("2026-02-03"), 75)


def test_a_status_is_asked_about_although_no_title_is_known_yet():
    assert "--column status=Stato" in refusal_of("Titolo,Stato\nLogo,chiuso\nMenu,aperto\n").message


def test_a_question_in_the_last_row_is_not_crowded_out_by_faults():
    text = "title,status,estimate\n" + "Logo,open,soon\n" * 30 + "Menu,QA,1h\n"
    assert refusal_of(text).message.endswith('--value "QA=MEANING"')
