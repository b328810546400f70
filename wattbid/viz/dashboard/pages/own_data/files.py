"""The panel that lists the uploads, with how each is to be read."""

from wattbid._words import count, listed
from wattbid.scenario.community.settings import files_of
from wattbid.viz.dashboard.fields import choice, control
from wattbid.viz.dashboard.pages.own_data.reading import Read
from wattbid.viz.dashboard.pages.own_data.roles import (
    OPTIONS,
    PLAIN_TABLES,
    ROLES,
    role_of,
    scenario_among,
    uploads_of,
    zone_of,
)
from wattbid.viz.dashboard.pages.parts import View, button, inputs, panel, table, text
from wattbid.viz.dashboard.session import Session


def files(session: Session) -> View:
    if session.is_guest:
        return panel("Your data", text(session.access.refusal("upload files")))
    uploads = uploads_of(session)
    picker = {
        "kind": "files",
        "label": "Add files",
        "key": "uploaded",
        "url": f"/upload/{uploads.token}",
    }
    if not uploads.sizes:
        return panel(
            "Your data",
            text(
                "Add a table of your homes, their meter files and any prices, as CSV, xlsx or "
                "NEM12."
            ),
            text(
                "A scenario file among them says which is which. wattbid init DIR writes examples."
            ),
            inputs(picker),
        )
    tools = [button("Remove all", "clear uploads")]
    if scenario := scenario_among(uploads):
        return panel(
            "Your files", inputs(picker), text(_what_it_uses(session, scenario)), tools=tools
        )
    rows = [
        [
            name,
            choice(
                f"data role {name}",
                f"Role of {name}",
                role_of(session, name),
                {r: label for r, (label, _) in ROLES.items()},
            ),
            *(
                choice(
                    f"data {o} {name}",
                    f"{o} of {name}",
                    session.choices.get(f"data {o} {name}", ""),
                    values,
                )
                if o == "decimal" or role_of(session, name) not in PLAIN_TABLES
                else ""
                for o, values in OPTIONS.items()
            ),
        ]
        for name in sorted(uploads.sizes)
    ]
    zone = control("data timezone", "Time zone", "text", zone_of(session))
    return panel(
        "Your files",
        inputs(picker, zone),
        table(
            rows,
            [
                "File",
                "Holds",
                "Unit",
                "Dates",
                "Decimal mark",
                "Counter",
                "Blanks are",
                "Fill gaps",
            ],
            "wide",
        ),
        tools=tools,
    )


def _what_it_uses(session: Session, scenario: str) -> str:
    if not isinstance(found := session.findings.get("community"), Read):
        return f"{scenario} says which files to read, and how."
    used = sorted({path.name for path in files_of(found.scenario)})
    spare = len(uploads_of(session).sizes.keys() - {scenario, *used})
    return (
        f"{scenario} uses {listed(used, 30)}."
        + f" It does not use {count(spare, 'other file')}." * bool(spare)
    )
