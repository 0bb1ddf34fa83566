#!/usr/bin/env python3
"""Fails if a crate's licence is not permissive, and gathers the texts that a binary must carry."""

import argparse
import json
import re
import subprocess
import sys
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PERMISSIVE = {
    "0BSD",
    "Apache-2.0",
    "Apache-2.0 WITH LLVM-exception",
    "BSD-2-Clause",
    "BSD-3-Clause",
    "BSL-1.0",
    "CC0-1.0",
    "CDLA-Permissive-2.0",
    "IJG",
    "ISC",
    "MIT",
    "MIT-0",
    "NCSA",
    "Unicode-3.0",
    "Unlicense",
    "Zlib",
}
NOTICE = re.compile(r"(?i)(un)?licen[cs]e|copying|copyright|notice|patents|readme\.ijg")
NOT_A_NOTICE = {".c", ".h", ".py", ".rs", ".rtf", ".sh"}


@dataclass(frozen=True)
class Crate:
    name: str
    licence: str
    directory: Path
    credit: str


def is_permissive(expression: str) -> bool:
    """Whether an SPDX expression can be met with permissive licences alone."""

    def settle(flat: str) -> str:
        choices = (choice.split(" AND ") for choice in re.split(" OR |/", flat))
        met = any(all(name.strip() in PERMISSIVE for name in choice) for choice in choices)
        return "MIT" if met else "refused"

    while group := re.search(r"\(([^()]*)\)", expression):
        expression = expression.replace(group[0], settle(group[1]))
    return settle(expression) in PERMISSIVE


def cargo(*arguments: str) -> str:
    return subprocess.check_output(["cargo", *arguments, "--locked"], cwd=ROOT, text=True)


def all_crates() -> list[Crate]:
    packages = json.loads(cargo("metadata", "--format-version", "1"))["packages"]
    return [
        Crate(
            name=f"{package['name']} v{package['version']}",
            licence=package["license"] or "no licence stated",
            directory=Path(package["manifest_path"]).parent,
            credit=", ".join(filter(None, [*package["authors"], package["repository"]])),
        )
        for package in packages
        if package["source"]
    ]


def in_binary(crates: list[Crate]) -> list[Crate]:
    tree = cargo("tree", "--package", "focalis", "--edges", "normal", "--prefix", "none")
    names = {" ".join(line.split()[:2]) for line in tree.splitlines()}
    # It is needed only to build, but its face model ends up in the binary.
    return [crate for crate in crates if crate.name in names or crate.name.startswith("rustface ")]


def texts(crates: list[Crate]) -> str:
    """Every crate with its licence, then each distinct notice, those of vendored C included."""
    holders: dict[str, list[str]] = defaultdict(list)
    for crate in crates:
        for path in sorted(crate.directory.rglob("*")):
            if NOTICE.match(path.name) and path.suffix not in NOT_A_NOTICE and path.is_file():
                text = path.read_text("utf-8", "replace").strip()
                holders[text].append(f"{crate.name}: {path.relative_to(crate.directory)}")
    index = "\n".join(f"{crate.name} ({crate.licence}) {crate.credit}" for crate in crates)
    notices = ["\n".join(names) + "\n\n" + text for text, names in holders.items()]
    return f"\n\n{'=' * 80}\n".join([index, *notices]) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--texts", type=Path, metavar="FILE", help="write the licence texts here")
    destination = parser.parse_args().texts
    crates = all_crates()
    refused = [f"{it.name}: {it.licence}" for it in crates if not is_permissive(it.licence)]
    if refused:
        sys.exit("These crates have no permissive licence:\n" + "\n".join(refused))
    print(f"All {len(crates)} crates have a permissive licence.")
    if destination:
        destination.write_text(texts(in_binary(crates)), "utf-8")


if __name__ == "__main__":
    main()
