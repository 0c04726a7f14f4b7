"""Options that several commands share."""

import click

set_option = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="Change a setting, as in --set kappa=5 or --set 'bins=[20,10,5]'. Repeatable.",
)

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
