"""Whether a name or a title calls a matrix "G" or "H". It may say nothing, or be `UNSURE`."""

import re

UNSURE = "?"

_G_NAME = re.compile(r"G(?:EN(?:ERATOR)?)?_?(?:MAT(?:RIX)?|SYS(?:TEMATIC)?)?")
_LIKE_G = re.compile(r"G(?:EN(?:ERATOR)?)?(?:_(?!POLY)\w+|\d+)")
_LAST_NAME = re.compile(r"""(?<!\w)(\w\w+)["']?\s*(?:\[\w*\]\s*)*[:=]*\s*$""")
_ROLE = re.compile(
    r"(?P<H>(?i:parity|check[\s_-]*mat)|\bH\b|\bH_\w)"
    r"|(?P<G>(?i:generator(?![\s_-]*poly)|(?:gen|generating|encoding)[\s_-]*mat|g.n.ratrice)"
    r"|\bG\b(?!\s*\((?!\d+\s*\W?x?\s*\d)))"
    r"|(?P<unsure>(?i:\bbasis\b)|^\W*g\s*[=:]\W*$)"
)
# The program that made the matrix, parity as a word for the code or for some of its bits, a
# person's initial, and a part of a document
_ASIDES = re.compile(
    r"(?i)\b(?:by|with|using)\b.{0,200}generator(?![\s_-]*mat)"
    r"|parity(?:[\s_-]*check)?[\s_-]*(?:code|bit)"
    r"|(?-i:\b[GH]\.\s*(?:[A-Z]\.\s*)*[A-Z][a-z])|\b(?:appendix|annex|table|section|part)\s+[GH]\b"
)
_DUAL = r"(?i)\b(?:dual|null[\s_-]*space|orthogonal)"
_ORIGINS = {"G": rf"{_DUAL}|\bfrom\b", "H": _DUAL}
_POLYNOMIAL = re.compile(r"[\s:=]*(?:g\(|x\^|0[xob]|1\s*\+)")


def role_of(name: str) -> str:
    """That of a variable, a field or a file."""
    last = name.rpartition(".")[2].upper()
    if last == "H" or _G_NAME.fullmatch(last):
        return last[0]
    return UNSURE if _LIKE_G.fullmatch(last) else ""


def role_in(title: str) -> str:
    """The first role that a title names, unless that may be what the matrix was made from."""
    title = _ASIDES.sub("", title)
    if not (match := _ROLE.search(title)):
        return role_of(name[1]) if (name := _LAST_NAME.search(title)) else ""
    role = match.lastgroup or ""
    if role == "unsure":
        return role_in(title[match.end() :]) or UNSURE
    is_polynomial = role == "G" and _POLYNOMIAL.match(title, match.end())
    return UNSURE if is_polynomial or re.search(_ORIGINS[role], title[: match.start()]) else role
