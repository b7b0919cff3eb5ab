"""Recognises the row of totals with which a spreadsheet's table often closes."""

import re

from console.language.full_width import narrow

_WORDS = (
    "totals? totaux totale[sn]? totali totaal totalt sums? summen? summa suma soma somme somma gesamt gesamtsumme "
    "gesamtergebnis insgesamt ergebnis razem celkem összesen yhteensä toplam σύνολο σ ∑ "
    "итого? всего сумма разом всього усього [合小総總总累集][計计] [总總総合][和数數] 共[計计] 計 汇总 彙總 합계 총계"
).split()
_LABEL = re.compile(
    rf"\W*(?:(?:grand|sub|общий)[ -]?)?(?:{'|'.join(_WORDS)})(?: g[eé]n[eé]ral| geral)?"
    r"(?: *\(.*\)|[: ]+\d[\d.,]*(?: ?\w+)?)?\W*",
    re.I,
)
_FIGURE = re.compile(r"[\W_]*|#[A-Z/0]+[!?]?|[^\w]{0,2}\d[\d.,'’\s]*(?:e[+-]?\d+)?(?: ?[^\s\d:]+)?", re.I)


def is_total_label(cell: str) -> bool:
    spaced_out = re.sub(r"(?<=[一-鿿]) +(?=[一-鿿])", "", narrow(cell[:100]))  # as in 合　計
    return bool(_LABEL.fullmatch(spaced_out))


def is_figure(cell: str) -> bool:
    """Whether the cell may stand beside a total's label: a sum, a count such as `3 rows`, a dash or nothing."""
    return len(cell) < 100 and bool(_FIGURE.fullmatch(narrow(cell)))
