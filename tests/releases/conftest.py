import shutil

import pytest


@pytest.fixture
def ds_spiel(ds_spiel, tmp_path, request):
    """The command line, in a copy of a release's files, so that nothing writes to the originals."""
    shutil.copytree(request.module.RELEASE.folder, tmp_path, dirs_exist_ok=True)
    return ds_spiel
