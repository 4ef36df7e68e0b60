"""Registration with QGIS: the provider, the translations, the menu and the toolbar."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Callable

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm
from qgis.PyQt.QtCore import QCoreApplication, QTranslator, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QIcon

from .algorithms import ALGORITHMS
from .core.translation import set_translator, tr
from .processing_provider.base import ICON, manual_url
from .processing_provider.provider import RiverKrigeProvider

if TYPE_CHECKING:
    from qgis.gui import QgisInterface
    from qgis.PyQt.QtWidgets import QAction

    from .ui.workbench.dock import Workbench

_RESOURCES = Path(__file__).parent / "resources"
_MENU = "&RiverKrige"


class RiverKrigePlugin:
    """What QGIS loads. Under qgis_process there is no `iface`, and only `initProcessing` is called."""

    def __init__(self, iface: QgisInterface) -> None:
        self.iface = iface
        self.provider: RiverKrigeProvider | None = None
        self.workbench: Workbench | None = None
        self._actions: list[QAction] = []
        self._translator = QTranslator()
        if self._translator.load(f"riverkrige_{QgsApplication.locale()}", str(_RESOURCES / "i18n")):
            QCoreApplication.installTranslator(self._translator)
            set_translator(lambda text: QCoreApplication.translate("RiverKrige", text))

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = RiverKrigeProvider(ALGORITHMS)
            self.provider.register()

    def initGui(self) -> None:
        self.initProcessing()
        self.iface.addToolBarIcon(self._add(tr("RiverKrige workbench"), self.show_workbench, QIcon(str(ICON))))
        self.iface.addToolBarIcon(self._add(tr("Flow at a point"), self.pick_site, QIcon(str(_RESOURCES / "site.svg"))))
        self._add(tr("From a DEM to discharge on the streams…"), lambda: self.open_model("dem_to_discharge"))
        self._add(tr("From records to the 100-year flood map…"), lambda: self.open_model("records_to_flood_map"))
        self._add(tr("Manual"), lambda: QDesktopServices.openUrl(QUrl(manual_url("index"))))

    def _add(self, title: str, act: Callable[[], object], icon: QIcon | None = None) -> QAction:
        from qgis.PyQt.QtWidgets import QAction

        action = QAction(icon or QIcon(), title, self.iface.mainWindow())
        action.triggered.connect(lambda: act())
        self.iface.addPluginToMenu(_MENU, action)
        self._actions.append(action)
        return action

    def pick_site(self) -> None:
        """Open the dock at the study, and wait for a click on a river."""
        from .ui.workbench.question import SITE

        workbench = self.show_workbench()
        workbench.ask(SITE)
        workbench.site.start_picking()

    def show_workbench(self) -> Workbench:
        """Open the dock, which is built on first use."""
        if self.workbench is None:
            from .ui.workbench.dock import Workbench

            self.workbench = Workbench(self.iface, manual_url("tutorial"))
        elif self.workbench.is_blank:
            self.workbench.restore()  # layers may have come since it last guessed
        self.workbench.setUserVisible(True)
        return self.workbench

    def open_model(self, name: str) -> None:
        """Open the dialog of a Processing model in resources/."""
        from qgis import processing

        model = QgsProcessingModelAlgorithm()
        model.fromFile(str(_RESOURCES / f"{name}.model3"))
        model.setProvider(QgsApplication.processingRegistry().providerById("model"))
        processing.execAlgorithmDialog(model)

    def unload(self) -> None:
        if self.workbench is not None:
            self.workbench.shut_down()
        for action in self._actions:
            self.iface.removePluginMenu(_MENU, action)
            self.iface.removeToolBarIcon(action)
            action.deleteLater()
        if self.provider is not None:
            self.provider.retire()
        self.provider, self.workbench, self._actions = None, None, []
        set_translator(str)
        QCoreApplication.removeTranslator(self._translator)
