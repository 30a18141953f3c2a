"""The manual's links lead somewhere, and so does every mention of one of its files."""

import re
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# Named one by one, since the root may also hold builds and a user's own files.
SOURCE_FOLDERS = ".ci core deploy docs forecast_adapters proto server simulator tests".split()

CODE_BLOCK = re.compile(r"^ *```.*?^ *```", re.MULTILINE | re.DOTALL)
HEADING = re.compile(r"^#+ (.+)$", re.MULTILINE)
LINK = re.compile(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)")
MENTION = re.compile(r"(?<![\w/.-])docs/[\w/.-]*\w")


def prose(page: Path) -> str:
    return CODE_BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page: Path) -> set[str]:
    """Returns the anchors that GitHub gives a page's headings."""
    headings = HEADING.findall(prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(root: Path) -> list[str]:
    broken = []
    for page in sorted([*root.glob("*.md"), *root.glob("docs/**/*.md")]):
        for path, anchor in LINK.findall(prose(page)):
            target = page.parent / path if path else page
            if not target.exists():
                broken.append(f"{page.relative_to(root)}: no file {path}")
            elif anchor and anchor not in anchors(target):
                broken.append(f"{page.relative_to(root)}: no heading {path}#{anchor}")
    return broken


def broken_mentions(root: Path) -> list[str]:
    files = [*root.glob("*.md"), *root.glob("CMakeLists.txt")]
    for folder in SOURCE_FOLDERS:
        files += (root / folder).rglob("*")
    return [
        f"{file.relative_to(root)}: no file {path}"
        for file in sorted(files)
        if file.is_file() and "node_modules" not in file.parts
        for path in MENTION.findall(file.read_text(encoding="utf-8", errors="replace"))
        if not (root / path).exists()
    ]


class LinksTest(unittest.TestCase):
    maxDiff = None

    def test_links_lead_to_files_and_headings(self) -> None:
        self.assertEqual(broken_links(ROOT), [])

    def test_mentioned_files_exist(self) -> None:
        self.assertEqual(broken_mentions(ROOT), [])

    def test_each_kind_of_fault_is_found(self) -> None:
        gone = Path("docs", "gone.md")
        with tempfile.TemporaryDirectory() as folder:
            root = Path(folder)
            (root / "docs").mkdir()
            (root / "docs" / "a.md").write_text(
                "# `[Real]` one\n```\n# Code\n```\n"
                "[a](#real-one) [b](#code) [c](b.md) [d](https://x)"
            )
            (root / "README.md").write_text(f"See {gone}.")
            page = Path("docs", "a.md")
            self.assertEqual(
                broken_links(root), [f"{page}: no heading #code", f"{page}: no file b.md"]
            )
            self.assertEqual(broken_mentions(root), [f"README.md: no file {gone}"])


if __name__ == "__main__":
    unittest.main()
