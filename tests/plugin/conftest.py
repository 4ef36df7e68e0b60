import headless
import pytest
from builders import Example
from qgis.core import QgsProject


@pytest.fixture(scope="session", autouse=True)
def plugin(qgis_app):
    return headless.start()[1]


@pytest.fixture(autouse=True)
def empty_project():
    yield
    QgsProject.instance().clear()


@pytest.fixture(scope="session")
def example(plugin, tmp_path_factory):
    return Example(tmp_path_factory.mktemp("example"))
