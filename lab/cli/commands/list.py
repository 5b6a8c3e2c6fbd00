"""`imdlab list`."""


def command() -> None:
    """Show the plans, benches, procedures and drivers, and the twin's faults."""
    from lab.cli.text import columns
    from lab.setup.catalogue import catalogue

    print("\n\n".join(f"{title}\n{columns(rows)}" for title, rows in catalogue().items()))
