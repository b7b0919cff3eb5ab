"""A plant in the editor: its open files, their history of changes, and what they compile to."""

import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from console.editing.document import Document
from console.language.faults import Fault, InputError, Report
from console.language.tokens import NAME, parse_pairs, split_arrow
from console.plant.catalog import Catalog, selectable, with_display_files
from console.plant.display_files import DISPLAY_KINDS, DisplayFiles, Key, file_stamps
from console.plant.folder import PlantFolder
from console.procedures.compiler import Source

EDITED = ("display", "background", "symbols", "prompts", "procedure")
MOST_UNDOS = 500
Texts = Mapping[Key, str]
_EXAMPLE = """\
# A symbol draws from its top left. This one is in the palette at once.
DEFINE DOT w=40 h=40
  FCOLOR(ACTIVE if value > 0 else IDLE) DISC(w / 2, h / 2, w / 2)
  FCOLOR(OUTLINE) CIRCLE(w / 2, h / 2, w / 2)
END
"""
_NEW_FILE_TEXTS = {
    "display": 'TITLE "{}"\nSIZE 1576 864\n\n',
    "procedure": "# {}\n",
    "background": "",
    "symbols": _EXAMPLE,
}


class Project:
    def __init__(self, catalog: Catalog, learned: Iterable[Path] = ()) -> None:
        """`learned` are the procedures that were recorded on a shipped example, and lie in its data folder."""
        self._base, self.root = catalog, catalog.plant.folder.root
        self.documents: dict[Key, Document] = {}
        for path in learned:
            with suppress(InputError):
                self.documents["procedure", path.stem.casefold()] = Document(path, f"procedures/{path.name}")
        self._undos: list[tuple[Texts, object]] = []  # the texts before each change, and the change's gesture
        self._redos: list[Texts] = []
        self._stamps = file_stamps(self.root)
        self._scan()

    def _scan(self) -> None:
        self.folder = PlantFolder(self.root, Report())
        self._display_files = DisplayFiles(self.folder)
        self._compiled: tuple[Catalog, Report] | None = None

    @property
    def keys(self) -> list[Key]:
        found = {*(key for key in self.folder.paths if key[0] in EDITED), *self.documents}
        return sorted(found, key=lambda key: (EDITED.index(key[0]), key[1]))

    @property
    def background_names(self) -> list[str]:
        return sorted({name for kind, name in (*self.keys, *self.folder.paths) if kind in ("background", "svg", "png")})

    def __getitem__(self, key: Key) -> Document:
        if key not in self.documents:
            path = self.folder.find(*key)
            if path is None:
                raise InputError(f"there is no {key[1]}.{key[0]}")
            name = self.folder.name_of(path)
            self.documents[key] = Document(self.folder.inside(path), name, encoding=self.folder.encoding)
        return self.documents[key]

    def create(self, kind: str, name: str) -> Key:
        key = kind, name.casefold()
        if not NAME.fullmatch(name) or ":" in name or name.startswith(".") or len(name) > 100:
            raise InputError("a name has letters, digits and _ . - only, and at most 100 characters")
        if key in self.keys:
            raise InputError(f"there is already a {kind} {name}")
        file = f"{'procedures/' * (kind == 'procedure')}{name}.{kind}"
        text = _NEW_FILE_TEXTS[kind].format(name.replace("_", " ").capitalize())
        self.documents[key] = Document(self.root / file, file, text)
        self._compiled = None
        return key

    def change(self, texts: Texts, gesture: object = None) -> None:
        """Changes with the same `gesture` are undone together."""
        before = {key: self[key].text for key, text in texts.items() if self[key].text != text}
        if not before:
            return
        if gesture is not None and self._undos and self._undos[-1][1] == gesture:
            before.update(self._undos.pop()[0])
        self._undos, self._redos = [*self._undos[-MOST_UNDOS:], (before, gesture)], []
        self._put(texts)

    def _put(self, texts: Texts) -> Texts:
        before = {key: self[key].text for key in texts}
        for key, text in texts.items():
            self[key].text = text
        self._compiled = None
        return before

    @property
    def can_undo(self) -> bool:
        return bool(self._undos)

    @property
    def can_redo(self) -> bool:
        return bool(self._redos)

    def undo(self) -> list[Key]:
        """Undoes the last change, and returns the keys of the files that this affects."""
        if self._undos:
            self._redos.append(self._put(self._undos.pop()[0]))
        return list(self._redos[-1]) if self._redos else []

    def redo(self) -> list[Key]:
        if self._redos:
            self._undos.append((self._put(self._redos.pop()), None))
        return list(self._undos[-1][0]) if self._undos else []

    @property
    def modified(self) -> list[Document]:
        return [document for document in self.documents.values() if document.modified]

    def take_from_disk(self, document: Document) -> None:
        """Reads the file again, as a change that can be undone."""
        key, mine = next(key for key, other in self.documents.items() if other is document), document.text
        document.revert()
        theirs, document.text = document.text, mine
        self.change({key: theirs})

    def follow_disk(self) -> bool:
        """Reads the files that others have saved, unless edited here. Returns whether the folder changed."""
        before, self._stamps = self._stamps, file_stamps(self.root)
        if before == self._stamps:
            return False
        with suppress(OSError):
            self._scan()
        for document in list(self.documents.values()):
            if not document.modified and document.outdated:
                with suppress(InputError):  # the file is being written, or has gone; a save will ask
                    self.take_from_disk(document)
        return True

    def move_to(self, root: Path) -> None:
        """Copies the plant to `root`, and edits that copy from here on."""
        try:
            shutil.copytree(self.root, root)
            for document in self.documents.values():
                if not document.path.is_relative_to(self.root) and document.path.exists():
                    shutil.copy(document.path, root / document.name)
        except OSError as error:
            raise InputError(f"{root} cannot be made: {error.strerror or error}") from None
        self.root = root.resolve()
        for document in self.documents.values():
            document.path = self.root / document.name
        self._scan()

    def compiled(self, instead: Texts | None = None) -> tuple[Catalog, list[Fault]]:
        """Compiles the edited texts, with `instead` replacing some. Returns the catalog and the faults."""
        if self._compiled and not instead:
            return self._compiled[0], self._compiled[1].faults
        drawn = {key: document for key, document in self.documents.items() if key[0] in DISPLAY_KINDS}
        own = {key: (self.root / document.name, document.text) for key, document in drawn.items()}
        own |= {key: (self.root / self[key].name, text) for key, text in (instead or {}).items()}
        report = Report()
        catalog = with_display_files(self._base, self._display_files.with_texts(own), report)
        names = [name for kind, name in self.keys if kind == "procedure"]
        catalog.library = catalog.displays.library = catalog.library.with_names("procedure", names)
        self._compiled = self._compiled if instead else (catalog, report)
        return catalog, report.faults

    def source(self, name: str) -> Source:
        document = self["procedure", name]
        return Source(document.name, document.text)

    def values_for(self, name: str) -> dict[str, str]:
        """Returns values for a template's $(name): the selections, and the arguments of its first caller."""
        catalog = self.compiled()[0]
        for source in catalog.displays.sources.values():
            for _, tokens in source.lines:
                words = tokens if tokens[0].keyword == "INCLUDE" else split_arrow(tokens)[1]
                if words[1:] and words[0].keyword in ("INCLUDE", "DISPLAY") and words[1].text.casefold() == name:
                    with suppress(InputError):
                        pairs = parse_pairs(words[4 if words is tokens else 2 :])
                        given = {key: token.text for key, token in pairs.items() if "$(" not in token.text}
                        if given:
                            return {**selectable(catalog), **given}
        return selectable(catalog)
