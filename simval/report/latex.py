"""Tables for pdflatex: in ASCII, with no package, and within the text width of `article`."""

import re
import unicodedata
from collections.abc import Iterable

import pandas as pd

from simval.report import layout

# In ems of a 10 pt font: the text width less a paragraph's indent, and the space between columns.
_ROOM, _GAP = 33.0, 1.2
_SMALL_ROOM, _SMALL_GAP = 40.0, 0.95  # the same in \footnotesize, unindented
_MOST_LINES = 44  # of one tabular, which cannot break across pages

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho "
    "varsigma sigma tau upsilon varphi chi psi omega"
)
_CAPITALS = "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P Sigma T Upsilon Phi X Psi Omega"
_SIGNS = (
    "pm mp downarrow uparrow rightarrow leftarrow infty times div cdot leq geq neq approx partial "
    "epsilon vartheta phi varrho varpi ell"
)
_MATHS = {
    **dict(zip("αβγδεζηθικλμνξοπρςστυφχψω", _GREEK.split(), strict=True)),
    **dict(zip("ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩ", _CAPITALS.split(), strict=True)),
    **dict(zip("±∓↓↑→←∞×÷·≤≥≠≈∂ϵϑϕϱϖℓ", _SIGNS.split(), strict=True)),
}
_LETTERS = "ss ae AE oe OE o O l L i S P pounds dots textbackslash textasciitilde textasciicircum"
_PLAIN = {
    **{c: rf"$\{name}$" if name[1:] else name for c, name in _MATHS.items()},
    **{c: rf"\{name}{{}}" for c, name in zip("ßæÆœŒøØłŁı§¶£…\\~^", _LETTERS.split(), strict=True)},
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    **{mark: f"{{{mark}}}" for mark in "[*`"},  # the first two would extend a \\ before them
    **{mark: f"${mark}$" for mark in "<>|"},
    **{"–": "{--}", "—": "{---}", "‘": "{`}", "’": "{'}", "“": "{``}", "”": "{''}"},
    **{"−": "$-$", "°": r"$^\circ$", "€": r"\texteuro{}", '"': r"\texttt{\char34}"},
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
_MATH_ACCENTS = {"'": "acute", "^": "hat", "~": "tilde", "=": "bar", ".": "dot", '"': "ddot"}
# Computer Modern's widths, rounded up.
_EMS = {" .,:;!'[]il": 0.33, "()fjrstI-": 0.4, "0123456789acegoz/": 0.5, "m%#±<>": 0.84, "w": 0.73}
_WIDTHS = {letter: width for letters, width in _EMS.items() for letter in letters}


def _accented(base: str, accents: list[str]) -> str | None:
    """TeX can put one accent above a letter, and others below that."""
    above, below = ([a for a in accents if (a in "dc") == low] for low in (False, True))
    if len(name := _MATHS.get(base, "")) > 1:
        known = len(accents) == 1 and accents[0] in _MATH_ACCENTS
        return rf"$\{_MATH_ACCENTS[accents[0]]}{{\{name}}}$" if known else None
    if above[1:] or not (base.isalpha() and (said := _letter(base))):
        return None
    said = f"\\{said}" if above and said in ("i", "j") else said
    for accent in (*above, *below):
        said = f"\\{accent}{{{said}}}"
    return said


def _letter(letter: str) -> str | None:
    """One character with its accents, if LaTeX's own fonts have it."""
    if letter in _PLAIN or (len(letter) == 1 and " " <= letter <= "~"):
        return _PLAIN.get(letter, letter)
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if marks and all(mark in _ACCENTS for mark in marks):
        return _accented(base, [_ACCENTS[mark] for mark in marks])
    if (plain := unicodedata.normalize("NFKC", letter)) == letter:
        return None
    parts = list(map(_letter, plain))
    if None in parts:
        return None
    kind, said = unicodedata.decomposition(letter[0]), "".join(map(str, parts))
    script = next((s for s in ("super", "sub") if kind.startswith(f"<{s}>")), None)
    return rf"\text{script}script{{{said}}}" if script else said


def _letters(text: str) -> list[str]:
    return re.findall(r"(?s).[\u0300-\u036f]*", unicodedata.normalize("NFC", text))


def escaped(text: str) -> str:
    """A character that pdflatex cannot set is printed as its code point, such as [U+4E2D]."""
    text = re.sub(r"(?<![^ ])-(?=\d)", "−", text.replace("\t", " "))
    said = "".join(
        _letter(letter) or "".join(_letter(c) or f"{{[U+{ord(c):04X}]}}" for c in letter)
        for letter in _letters(text)
    )
    return re.sub(r"(\{-+\})|-(?=-)", lambda dash: dash[1] or "-{}", said)


def _ems(text: str) -> float:
    def width(letter: str) -> float:
        if _letter(letter) is None:
            return 5.2 * len(letter)
        base = unicodedata.normalize("NFKD", letter)
        return sum(
            _WIDTHS.get(c)
            or (0.56 if "a" <= c <= "z" else 0.79 if c.isascii() and c not in "MW" else 1.03)
            for c in base
            if not unicodedata.combining(c)
        )

    return sum(map(width, _letters(text))) + 0.4 * len(re.findall(r"(?<![^ ])-\d", text))


def _tabulars(part: list[layout.Column]) -> list[str]:
    heading, *rows = (
        [" & ".join(map(escaped, line)) + r" \\" for line in row] for row in layout.rows(part, _ems)
    )
    pages: list[list[str]] = [[]]
    for row in rows:
        if len(heading) + len(pages[-1]) + len(row) > _MOST_LINES and pages[-1]:
            pages.append([])
        pages[-1] += row
    align = "".join("r" if column.numeric else "l" for column in part)
    top = [rf"\begin{{tabular}}{{@{{}}{align}@{{}}}}", r"\hline", *heading, r"\hline"]
    return ["\n".join([*top, *page, r"\hline", r"\end{tabular}"]) for page in pages]


def tabulars(tables: Iterable[pd.DataFrame], naming: int | None = None) -> str:
    """At the document's size where a table fits, and otherwise smaller, and in parts."""
    found = []
    for table in tables:
        first, *more = layout.fitted(table, _ROOM, _GAP, _ems, naming)
        whole = (_ems(line) <= c.width for c in first for v in c.cells for line in v.split("\n"))
        if not more and all(whole):
            found += _tabulars(first)
            continue
        found += [
            f"\\begin{{footnotesize}}\\setlength{{\\tabcolsep}}{{4pt}}\\noindent\n{tabular}\n"
            r"\end{footnotesize}"
            for part in layout.fitted(table, _SMALL_ROOM, _SMALL_GAP, _ems, naming)
            for tabular in _tabulars(part)
        ]
    return "\n\n\\bigskip\n".join(found) + "\n"
