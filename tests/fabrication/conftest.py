import pytest


@pytest.fixture(autouse=True)
def no_picture(monkeypatch):
    """Drawing takes most of the time. The test of the command draws in a process of its own."""
    monkeypatch.setattr("lcn_dolfinx.fabrication.direct_write.draw_paths", lambda *_: None)
