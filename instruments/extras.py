"""Libraries that only some drivers need."""

import importlib.util


def require(module: str, extra: str) -> None:
    """For a validator of settings, so that a missing library refuses the bench file before any run."""
    if importlib.util.find_spec(module) is None:
        raise ValueError(
            f"this driver needs {module}. "
            f'Run `pip install {module}`, or `pip install ".[{extra}]"` in the imdlab checkout'
        )
