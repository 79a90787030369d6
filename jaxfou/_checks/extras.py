"""Optional packages."""


def require_extra(name: str) -> None:
    """For a package whose extra has the same name."""
    from importlib.util import find_spec

    if find_spec(name) is None:
        raise ModuleNotFoundError(
            f'jaxfou.{name} needs the package {name}: pip install "jaxfou[{name}]"', name=name
        )
