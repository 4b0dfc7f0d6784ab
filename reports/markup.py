"""Tables and text as LaTeX and Markdown. Names stay text in both."""

import re
import unicodedata

from wattwait.models.support.text import one_line
from wattwait.reports.tables import Table

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"${character}$" for character in "<>|"},
    **{character: f"{{{character}}}" for character in "[]*"},  # they would be arguments of the row's \\
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", '"': "''", "`": "{}`{}"},
    **{"≤": r"$\le$", "≥": r"$\ge$", "∞": r"$\infty$", "×": r"$\times$", "–": "--", "−": "$-$", "±": r"$\pm$"},
    **{"·": r"$\cdot$", "²": "$^2$", "Δ": r"$\Delta$", "‖": r"$\|$", "√": r"$\surd$", "\n": " ", "\r": " "},
}
_GREEK = "αβγδεζηθικλμνξπρστυφχψω"
_ACCENTS = {"\u0301": "'", "\u0300": "`", "\u0308": '"', "\u0302": "^", "\u0303": "~", "\u0327": "c"}


def latex_text(text: str) -> str:
    """ASCII only, so that any LaTeX compiles it. A character with no such spelling is written as its code point."""
    return "".join(map(_latex_character, text)).replace("---", "-{}-{}-")


def _latex_character(character: str) -> str:
    if character in _LATEX:
        return _LATEX[character]
    if " " <= character <= "~":
        return character
    if character in _GREEK:
        return f"$\\{unicodedata.name(character).split()[-1].lower().replace('lamda', 'lambda')}$"
    letter, *accents = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{letter}}}"
    return f"(U+{ord(character):04X})"


def latex_table(table: Table) -> str:
    def line(cells: list[str]) -> str:
        return "    " + " & ".join(map(latex_text, cells)) + r" \\"

    columns = "l" * table.text_columns + "r" * (len(table.header) - table.text_columns)
    lines = [
        r"% Needs \usepackage{booktabs}.",
        r"\begin{table*}",
        r"  \centering\footnotesize",
        rf"  \caption{{{latex_text(table.title)}. {latex_text(table.caption)}}}",
        rf"  \label{{tab:{table.name}}}",
        rf"  \begin{{tabular}}{{{columns}}}",
        r"    \toprule",
        line(table.header),
        r"    \midrule",
        *map(line, table.rows),
        r"    \bottomrule",
        r"  \end{tabular}",
        r"\end{table*}",
    ]
    return "\n".join(lines) + "\n"


def markdown_text(text: str) -> str:
    escaped = re.sub(r"([\\`*_\[\]|$~])", r"\\\1", one_line(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def markdown_table(table: Table) -> str:
    def line(cells: list[str]) -> str:
        return "| " + " | ".join(map(markdown_text, cells)) + " |"

    rule = "|" + ":--|" * table.text_columns + "--:|" * (len(table.header) - table.text_columns)
    caption = f"**{markdown_text(table.title)}.** {markdown_text(table.caption)}"
    return "\n".join([caption, "", line(table.header), rule, *map(line, table.rows)]) + "\n"
