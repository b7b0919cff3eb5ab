"""Saves a picture of the window as PNG or PDF, or prints it."""

from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QRect, QSizeF, Qt
from PySide6.QtGui import QImage, QImageWriter, QPageLayout, QPageSize, QPainter, QPdfWriter
from PySide6.QtPrintSupport import QPrinter, QPrinterInfo
from PySide6.QtWidgets import QWidget

from console.language.atomic_files import save_file
from console.language.faults import InputError
from console.modules.messages import Result
from console.modules.window_messages import Capture
from console.protocol.messages import Outcome

PAGE_WIDTH = 842  # points: the long side of A4


def capture(window: QWidget, request: Capture) -> Result:
    """Carries out HARDCOPY."""
    try:
        if request.path is None:
            print_picture(window.grab().toImage(), default_printer())
            return Result(request.key, text="Sent to the printer")
        save_picture(window.grab().toImage(), request.path, window.windowTitle())
    except InputError as error:
        return Result(request.key, Outcome.ERROR, str(error))
    return Result(request.key, text=f"Saved {request.path}")


def save_picture(image: QImage, path: Path, title: str = "") -> None:
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    if path.suffix.lower() == ".pdf":
        writer = QPdfWriter(buffer)
        writer.setTitle(title)
        height = PAGE_WIDTH * image.height() / image.width()
        writer.setPageSize(QPageSize(QSizeF(PAGE_WIDTH, height), QPageSize.Unit.Point))
        writer.setPageMargins(QMarginsF())
        with QPainter(writer) as painter:
            painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
            painter.drawImage(QRect(0, 0, writer.width(), writer.height()), image)
    else:
        QImageWriter(buffer, b"png").write(image)
    save_file(path, bytes(buffer.data().data()))


def default_printer() -> QPrinter:
    printer = QPrinterInfo.defaultPrinter()
    if printer.isNull():
        raise InputError("this machine has no default printer")
    return QPrinter(printer)


def print_picture(image: QImage, printer: QPrinter) -> None:
    printer.setPageOrientation(QPageLayout.Orientation.Landscape)
    painter = QPainter()
    if not painter.begin(printer):
        raise InputError(f"the printer {printer.printerName()} does not take the page")
    size = image.size().scaled(painter.viewport().size(), Qt.AspectRatioMode.KeepAspectRatio)
    painter.drawImage(QRect(0, 0, size.width(), size.height()), image)
    painter.end()
