from tests.fitting.conftest import only_fit_warnings_pass  # noqa: F401
