import sys

import pytest


@pytest.fixture(autouse=True)
def forget_users_modules(monkeypatch, tmp_path):
    """The command imports from the working folder, and the next test has another."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]
