"""A plant's symbols, backgrounds and pictures, each compiled once and found by name."""

from pathlib import Path
from typing import Protocol

from console.graphics.drawing import Drawing, DrawingError, draw_background
from console.graphics.pictures import check_picture
from console.graphics.shapes import Figure, Picture, Shape, Style
from console.graphics.statements import Statement, compile_line
from console.graphics.symbols import VARIABLES, Symbol, master_library, parse_symbols
from console.language.faults import InputError, Report, unknown
from console.language.textfile import numbered_lines


class Files(Protocol):
    """The part of a plant's folder that displays are read from."""

    def names(self, kind: str) -> list[str]: ...

    def find(self, kind: str, name: str) -> Path | None: ...

    def name_of(self, path: Path) -> str: ...

    def content(self, path: Path) -> bytes: ...

    def read(self, path: Path, report: Report) -> str: ...


def read_all(files: Files, kind: str, report: Report) -> dict[str, tuple[str, str]]:
    """The file name and text of each readable file of one kind."""
    texts = {}
    for name in files.names(kind):
        try:
            path = files.find(kind, name)
        except InputError:
            continue  # two files have the name, which the folder has reported
        assert path
        with report.at(files.name_of(path)):
            texts[name] = (files.name_of(path), files.read(path, report))
    return texts


class Artwork:
    """Reports each fault at its own file and line. Asking for a faulty symbol or picture raises InputError."""

    def __init__(self, files: Files, report: Report) -> None:
        self._files, self._report = files, report
        self.symbols = dict(master_library())
        self._pictures: dict[Path, Picture] = {}
        self._sources: dict[str, tuple[str, list[Statement]]] = {}
        self._backgrounds: dict[str, Drawing | None] = {}
        self._being_drawn: list[str] = []
        self._read_symbols()
        for name, (file, text) in read_all(files, "background", report).items():
            self._compile_background(name, file, text)

    def _read_symbols(self) -> None:
        own: dict[str, Symbol] = {}
        for file, text in read_all(self._files, "symbols", self._report).values():
            with self._report.at(file):
                for name, symbol in parse_symbols(text, file, self._report).items():
                    if (first := own.setdefault(name, symbol)) is not symbol:
                        first.broken = True
                        self._report.add(file, symbol.line, f"{symbol.name} is also defined in {first.file}")
        self.symbols.update(own)
        for symbol in own.values():
            symbol.broken |= not self._check_references(symbol.statements, symbol.file)

    def _check_references(self, statements: list[Statement], file: str) -> bool:
        """Reports each picture, symbol or option that the statements name wrongly. Returns True if there is none."""
        found = Report()
        for statement in statements:
            with found.at(file, statement.line):
                if statement.command == "IMAGE":
                    self.picture(statement.name)
                elif statement.command == "SYMBOL":
                    if statement.name not in self.symbols:
                        self.symbol(statement.name)
                    drawn = self.symbols[statement.name]
                    for option in statement.options:
                        if option not in drawn.defaults and option not in VARIABLES:
                            raise InputError(f"{drawn.name} has {unknown('option', option, drawn.defaults)}")
        self._report.extend(found.findings)
        return not found.faults

    def _compile_background(self, name: str, file: str, text: str) -> None:
        found = Report()
        statements: list[Statement] = []
        variables: dict[str, None] = {}
        with found.at(file):
            for line, source in numbered_lines(text):
                with found.at(file, line):
                    statements += compile_line(source, line, variables, set())
        self._report.extend(found.findings)
        if self._check_references(statements, file) and not found.faults:
            self._sources[name] = (file, statements)

    def symbol(self, name: str) -> Symbol:
        symbol = self.symbols.get(name.casefold())
        if symbol is None:
            raise unknown("symbol", name, (symbol.name for symbol in self.symbols.values()))
        if symbol.broken:
            raise InputError(f"the symbol {symbol.name} has a fault, in {symbol.file}")
        return symbol

    def reads(self, symbol: Symbol) -> frozenset[str]:
        """The variables that a symbol uses, itself or through the symbols that it draws."""
        found: set[str] = set()
        seen: set[str] = set()
        waiting = [symbol]
        while waiting:
            current = waiting.pop()
            found |= current.reads
            names = {s.name for s in current.statements if s.command == "SYMBOL" and s.name in self.symbols} - seen
            seen |= names
            waiting += [self.symbols[name] for name in names]
        return frozenset(found)

    def _paths(self, name: str, kinds: tuple[str, ...]) -> list[Path]:
        stem, _, ending = name.rpartition(".")
        wanted = [(ending, stem)] if ending in kinds else [(kind, name) for kind in kinds]
        paths = [path for kind, stem in wanted if (path := self._files.find(kind, stem))]
        if not paths:
            known = [name for kind in kinds for name in self._files.names(kind)]
            raise unknown("background" if "background" in kinds else "picture", name, known)
        return paths

    def picture(self, name: str) -> Picture:
        path = self._paths(name, ("svg", "png"))[0]
        if path not in self._pictures:
            try:
                kind = path.suffix[1:].lower()
                data = self._files.read(path, self._report).encode() if kind == "svg" else self._files.content(path)
                self._pictures[path] = check_picture(kind, data)
            except InputError as error:
                self._report.add(self._files.name_of(path), error.line, str(error))
                raise InputError(f"{path.name} {error}") from None
        return self._pictures[path]

    def background(self, name: str) -> Drawing:
        """A .background file wins over a picture of the same name, unless the name ends in .svg or .png."""
        path = self._paths(name.casefold(), ("background", "svg", "png"))[0]
        if path.suffix.lower() != ".background":
            return Drawing([Shape(Figure.IMAGE, (0, 0, 0, 0), Style(), extra=self.picture(path.name.casefold()))])
        name = name.casefold().removesuffix(".background")
        if name in self._being_drawn or len(self._being_drawn) > 8:
            raise InputError(f"the background {name} restores itself, or more than 8 others in turn")
        if name in self._sources and name not in self._backgrounds:
            self._being_drawn.append(name)
            try:
                self._backgrounds[name] = draw_background(self._sources[name][1], self._sources[name][0], self)
            except DrawingError as error:
                self._backgrounds[name] = None
                self._report.extend([error.fault])
            finally:
                self._being_drawn.pop()
        drawing = self._backgrounds.get(name)
        if drawing is None:
            raise InputError(f"the background {self._files.name_of(path)} has a fault")
        return drawing

    def saved_image(self, name: str) -> tuple[str, list[Shape]]:
        """Finds the image that any background SAVEs under this name, or else the background or picture so named."""
        for saver, (_, statements) in self._sources.items():
            if saver not in self._being_drawn and any(s.command == "SAVE" and s.name == name for s in statements):
                if saved := self.background(saver).saved.get(name):
                    return saved
        drawing = self.background(name)
        return drawing.page, drawing.shapes
