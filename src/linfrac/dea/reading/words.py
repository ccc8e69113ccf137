"""Words that hint at what a row or a column is. None of them alone takes a row of numbers out of a table."""

import re


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(words, re.IGNORECASE)


def _word(spaced: str, unspaced: str = "(?!)") -> re.Pattern[str]:
    """One of `spaced` as a whole word, or anywhere one of `unspaced`, from scripts that join their words."""
    return _any_of(rf"(?<![^\W\d_])(?:{spaced})(?![^\W\d_])|{unspaced}")


TOTAL = _word(
    r"(?:(?:grand|sub|sous)[ -]?)?tota(?:ls?|al|le|les|lt|ux)(?: général)?|sum|(?:zwischen|gesamt)?summe|summa|suma"
    r"|soma|(?:ins)?gesamt|zusammen|razem|ogółem|celkem|spolu|összesen|ukupno|yhteensä|i alt|toplam|jumlah|tổng"
    r"|итого|всего|усього|разом|σύνολο|المجموع|कुल",
    "[合小总總][计計]|합계|소계|총계|รวม",
)
MEAN = _word(r"average|avg|mean|mittelwert|durchschnitt|moyenne|promedio|média|gemiddelde|średnia|среднее", "平均|평균")
NEVER_A_UNIT = _any_of(
    r"(((grand|sub)[ -]?)?totals?|sum|summe|summa|(ins)?gesamt|totaal|totale|total général|итого|合计|合計"
    r"|average|mean|mittelwert|moyenne) ?([(:,*\[].*)?"
)
"""Total, or Total (incl. islands), but not Total Fitness."""
SUMMARIES = {
    "total": TOTAL,
    "mean": MEAN,
    "count": _any_of(r"^(n|count|obs(ervations|\.)?)(\||$)"),
    "all": _word(r"all|overall"),
    "statistic": _word(
        r"min|minimum|max|maximum|median|sd|std|st(?:d|andard)?[. ]*dev(?:iation)?|quartile|(?:1st|3rd) qu",
        r"(?:^|\|)(?:25|50|75)%(?:\||$)",
    ),
}
PART = _word(
    r"of which|thereof|davon|darunter|dont|di cui|waarvan|varav|w tym|de los cuales|в том числе|из них", "其中|うち"
)
MEMO = _word(
    r"memo|excl(?:uding)?|without|ohne|hors|(?:previous|prior|last) year|vorjahr|change|growth|share|per ?cent"
    r"|variance|range|cv|skew(?:ness)?|kurtosis"
)
"""Below a table's total, these start a remark on it."""

IDENTIFIER = _any_of(
    r"|#|№|n[°º]|dmus?|units?|firms?|names?|no\.?|nr\.?|num(ber)?|id[ _.-].*|(.*[ _.-])?(id|code|no\.?|nr\.?|#)"
    r"|.*(?-i:[a-z]I[Dd])|.*(编号|番号)"
)
PERIOD = _word(
    r"years?|yr|fy|period|date|time|t|month|quarter|week|wave|jahr|année|año|ano|anno|jaar|år|rok|год", "年[份度]|^年$"
)
WORKINGS = _word(
    r"workings?|weights?|calculations?|solver|lambdas?|theta|checks?|results?|efficiency|scores?|normali[sz]ed"
    r"|summary|statistics|scratch|constraints?|objective|[lr]hs|slacks?"
)
FOOTNOTE = _any_of(r"[*†‡#]+ |(page|seite|página) \d|(data )?(sources?|notes?|quelle|fuente|fonte) ?:")
SENTENCE = _any_of(r"[*†‡#]|\(?\d\)\s|.*\w:\s+\w|(\S+\s+){7}")
MEASURE = _word(r"units?|measure(ment)?|uom|einheit|unité|unidad(es)?", "单位|単位")
COLUMN = _any_of(r"(col(umns?|onnes?|umnas?)?|spalten?|графа)\.?( ?(no|nr|numbers?)\.?)?:?")
MISSING = _any_of(r"[-\u2013\u2014.?:x*…]*|n[./]?[ad]\.?|nan|null|none|missing|unknown|tbd|#.*[!?]|#n/a")
DATE = _any_of(
    r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}([ T][\d:.]+)?|(fy ?)?(19|20)\d\d([-/\u2013]\d{1,4}|[ -]?[qmh]\d\d?)?"
    r"|[qh][1-4]([ -/]?\d{2,4})?"
)
