"""`imdlab list`."""


def command() -> None:
    """Show the plans, benches, procedures and drivers, and the twin's faults."""
    from lab.cli.setup.catalogue import catalogue
    from lab.cli.text import columns

    print("\n\n".join(f"{title}\n{columns(rows)}" for title, rows in catalogue().items()))
