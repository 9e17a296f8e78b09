"""Colours and type. Amber always means estimated; what was measured is never amber."""

from dataclasses import asdict, dataclass

from PySide6.QtGui import QColor, QFont, QPalette
from PySide6.QtWidgets import QApplication


@dataclass(frozen=True, kw_only=True)
class Theme:
    window: str
    chart: str
    raised: str
    rule: str
    grid: str
    text: str
    muted: str
    stale: str
    estimate: str
    stroke: str
    good: str
    bad: str
    recording: str
    equipment: str
    """Behind an alarm that is not about the animal. Patient monitors use cyan for that."""
    asking: str
    review: str
    """The band that tells a stored session from a live one."""
    lines: tuple[str, ...]
    """From Okabe and Ito's palette, which colour-blind people can tell apart."""

    def line(self, index: int) -> str:
        return self.lines[index % len(self.lines)]


THEMES = {
    "dark": Theme(
        window="#161c24",
        chart="#0c1016",
        raised="#242d39",
        rule="#323d4c",
        grid="#1b232e",
        text="#e9eef5",
        muted="#96a3b4",
        stale="#5c6877",
        estimate="#ffb02e",
        stroke="#c9832b",
        good="#3fc79a",
        bad="#ff6b5e",
        recording="#d92d20",
        equipment="#5fd4e6",
        asking="#1d4f91",
        review="#3b3060",
        lines=("#56b4e9", "#2fc79b", "#dd8fbb", "#8f9bff"),
    ),
    "light": Theme(
        window="#eef1f5",
        chart="#ffffff",
        raised="#ffffff",
        rule="#c5cdd8",
        grid="#e9edf2",
        text="#16202c",
        muted="#566273",
        stale="#9aa4b1",
        estimate="#b85c00",
        stroke="#e3a04a",
        good="#00795a",
        bad="#c22a1d",
        recording="#d92d20",
        equipment="#5fd4e6",
        asking="#c9e0ff",
        review="#ddd5f7",
        lines=("#0072b2", "#00875f", "#b04f87", "#5651c9"),
    ),
}

_STYLE = """
QWidget {{ font-size: 13px; }}
QToolTip {{ background: {raised}; color: {text}; border: 1px solid {rule}; padding: 4px; }}
QPushButton, QLineEdit {{
    background: {raised}; border: 1px solid {rule}; border-radius: 5px; padding: 5px 10px;
}}
QPushButton:hover, QLineEdit:focus {{ border-color: {muted}; }}
QPushButton:pressed {{ background: {rule}; }}
QPushButton:checked {{ border-color: {good}; color: {good}; }}
QPushButton:disabled, QLineEdit:disabled {{ color: {stale}; background: {window}; }}
QCheckBox::indicator:unchecked {{ border: 1px solid {muted}; width: 12px; height: 12px; }}
QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
QFileDialog QToolButton {{ background: {stale}; border-radius: 4px; padding: 2px; }}
QTabWidget::pane {{ border: 1px solid {rule}; }}
QComboBox {{ min-height: 24px; }}
QPushButton[role~="large"], QPushButton[role="record"], QPushButton[role="stop"] {{
    font-size: 16px; font-weight: 600; padding: 7px 14px;
}}
QPushButton[role~="small"] {{ font-size: 12px; padding: 2px 8px; }}
QPushButton[role~="urgent"] {{ color: white; background: {recording}; border-color: {recording}; }}
QPushButton[role="preset"] {{ font-size: 12px; padding: 6px 2px; }}
QPushButton[role="record"]:enabled {{ color: {bad}; border-color: {bad}; }}
QPushButton[role="stop"] {{ color: white; background: {recording}; border-color: {recording}; }}
QTabBar::tab {{ color: {muted}; padding: 4px 12px; border-bottom: 2px solid transparent; }}
QTabBar::tab:selected {{ color: {text}; border-color: {good}; }}
QScrollBar {{ background: {chart}; border: 1px solid {rule}; }}
QScrollBar::handle {{ background: {stale}; border-radius: 4px; min-width: 28px; min-height: 28px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
QFrame[role="review"] {{ background: {review}; }}
QFrame[role="question"] {{ background: {asking}; }}
QFrame[role="question"] QLabel {{ font-size: 14px; font-weight: 600; }}
QLabel[role="clock"] {{ font-size: 26px; font-weight: 600; }}
QLabel[role="idle"] {{ font-size: 17px; font-weight: 600; color: {muted}; }}
QLabel[role="muted"] {{ color: {muted}; }}
QLabel[role="good"] {{ color: {good}; font-weight: 600; }}
QLabel[role="bad"] {{ color: {bad}; font-weight: 600; }}
QLabel[role="heading"] {{ color: {muted}; font-size: 11px; font-weight: 700; }}
QLabel[role="estimated"], QLabel[role="tag"] {{
    font-size: 11px; font-weight: 700; border: 1px solid; border-radius: 4px; padding: 2px 5px;
}}
QLabel[role="estimated"] {{ color: {estimate}; border-color: {estimate}; }}
QLabel[role="tag"] {{ color: {text}; border-color: {muted}; }}
QFrame[role="animal"] {{ background: {recording}; }}
QFrame[role="animal"] QLabel {{ color: white; font-size: 18px; font-weight: 700; }}
QFrame[role="equipment"] {{ background: {equipment}; }}
QFrame[role="equipment"] QLabel {{ color: black; font-size: 14px; font-weight: 600; }}
QFrame[role] QLabel[role="kind"] {{ font-size: 11px; font-weight: 700; padding-right: 4px; }}
QFrame[role="warning"] {{ background: {raised}; border-left: 6px solid {bad}; }}
QFrame[role="notice"], QFrame[role="offer"] {{
    background: {raised}; border-left: 6px solid {good};
}}
QListView {{ background: {chart}; border: 1px solid {rule}; border-radius: 5px; }}
QProgressBar {{ background: {rule}; border: none; border-radius: 3px; }}
QProgressBar::chunk {{ background: {estimate}; border-radius: 3px; }}
"""


def apply_theme(theme: Theme) -> None:
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    role = QPalette.ColorRole
    palette = QPalette(QColor(theme.raised), QColor(theme.window))
    for roles, colour in (
        ((role.WindowText, role.Text, role.ButtonText, role.HighlightedText), theme.text),
        ((role.Base,), theme.chart),
        ((role.AlternateBase,), theme.window),
        ((role.Highlight,), theme.rule),
        ((role.PlaceholderText,), theme.muted),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(theme.stale))
    application.setPalette(palette)
    application.setStyleSheet(_STYLE.format(**asdict(theme)))


def faded(colour: str, opacity: float) -> QColor:
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result


def font(pixels: float, *, bold: bool = False, italic: bool = False) -> QFont:
    result = QFont()
    result.setPixelSize(max(round(pixels), 1))
    result.setWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
    result.setItalic(italic)
    return result
