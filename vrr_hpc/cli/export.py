"""`vrr-hpc export`."""

import click


@click.command("export")
@click.argument("store")
@click.option("--out", required=True, metavar="FILE", help="A name that ends in .h5 or .csv.")
def command(store: str, out: str) -> None:
    """Copy a store into one HDF5 or CSV file.

    HDF5 has the store's names and shapes at its root. CSV has a row for each result, without the field.
    """
    from vrr_analysis import export

    export(store, out)
    click.echo(click.format_filename(out))
